"""The lag at which two whitened spectra are most alike."""

from typing import NamedTuple

import numpy as np

from semipsd.core.arrays import Array

FALSE_ALARM = 1e-4  # for each pair of channels, of which eight channels have 56


class Peak(NamedTuple):
    lag: int  # samples by which the second follows the first
    excess: float  # over 1, it is more than chance would give at any lag


def strongest_lag(cross: Array, n: int, independence: float = 1.0) -> Peak:
    """`cross` is conj(X) Y over a band of the Fourier frequencies of n samples.

    The correlation's envelope is searched, so that a constant phase makes no difference.
    """
    envelope = np.abs(np.fft.ifft(cross, n) * n) ** 2
    at = int(envelope.argmax())
    chance = np.sum(np.abs(cross) ** 2) / independence
    return Peak((at + n // 2) % n - n // 2, envelope[at] / chance / np.log(n / FALSE_ALARM))


def delay_of(cross: Array, n: int) -> float:
    """The strongest lag, to a fraction of a sample."""
    from scipy.optimize import minimize_scalar  # slow to import

    lag = strongest_lag(cross + 1e-100, n).lag
    turn = 2j * np.pi * np.arange(cross.size) / n
    found = minimize_scalar(lambda x: -abs(cross @ np.exp(turn * x)), bounds=(lag - 1, lag + 1))
    return float(found.x)
