"""The order in which channels are regressed on each other: drives before their responses.

Any order gives the same family of matrices. But if y = H x + noise, then the factors from x are the
simple ones: the drive's PSD, H, and the noise's PSD. From y, each factor is a mixture of all three.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.lags import strongest_lag
from semipsd.core.spectra import squared_modulus
from semipsd.select.channels.pilot_psd import PilotPSD

# Bins, and the terms of each local polynomial.
WINDOW = 32
TERMS = 3
CHANCE = 0.25  # a local coherence that independent channels reach in one window of 100
STEP = 0.5  # in a log PSD, from one window to the next: about twice what noise gives
# Differences that are clear: in roughness, for each root of a coherent window; in the colour of the
# whiter factor; and in that of the channels.
ROUGHER = 1.5
PLAINER = 0.3
WHITER = 0.1


def choose_order(channels: Sequence[PilotPSD]) -> list[int]:
    """Rank the channels by how many others each precedes, whatever order they are given in."""
    wins = np.zeros(len(channels))
    for i, j in combinations(range(len(channels)), 2):
        wins[[i, j]] += np.sign(_lead(channels[i], channels[j])) * np.array([1, -1])
    return np.lexsort(np.array([[each.colour for each in channels], -wins])).tolist()


def _lead(first: PilotPSD, second: PilotPSD) -> float:
    """Return a positive number if the first should lead. The first clear criterion decides.

    The first is whose two PSDs are smoother, the second whose are nearer to including a white one,
    and the third which channel is whiter. Last, a response has extra power where the two cohere.
    """
    whiter = second.colour - first.colour
    if first.psd.size < 2 * WINDOW:
        return whiter
    left = np.minimum(_incoherence(first, second), _incoherence(second, first))
    left[left > 1 - CHANCE] = 1
    psds = np.array([_windows(each.psd).mean(axis=1) for each in (first, second)])
    factors = np.log([psds, psds[::-1] * left])  # (the source or the residual, direction, window)
    smoother = np.diff(np.log1p((np.diff(factors) / STEP) ** 2).sum(axis=(0, 2)))[0]
    plainer = np.diff(factors.std(axis=2).min(axis=0))[0]
    clear = ROUGHER * np.sqrt(np.count_nonzero(left < 1)), PLAINER, WHITER
    for difference, least in zip((smoother, plainer, whiter), clear, strict=True):
        if abs(difference) > least:
            return difference
    rise = _windows(squared_modulus(second.white) - squared_modulus(first.white)).sum(axis=1)
    return rise @ (1 - left) or whiter


def _incoherence(source: PilotPSD, channel: PilotPSD) -> Array:
    """Return one less the coherence, by local polynomials (Pintelon and Schoukens 2012).

    In each window it fits the transfer function, and a smooth term for the record's ends.
    """
    x = source.spectrum
    peak = strongest_lag(source.white.conj() * channel.white, x.n, x.independence)
    delayed = x.coefficients * np.exp(-2j * np.pi * x.bins / x.n * peak.lag * (peak.excess > 1))
    powers = np.vander(np.linspace(-1, 1, WINDOW), TERMS)
    seen = _windows(channel.spectrum.coefficients)
    gains = _windows(delayed)[..., None] * powers
    basis = np.linalg.qr(np.concatenate([np.broadcast_to(powers, gains.shape), gains], axis=-1))[0]
    parts = np.einsum("wbt,wb->wt", basis.conj(), seen)
    left = squared_modulus(seen - np.einsum("wbt,wt->wb", basis, parts)).sum(axis=1) + 1e-300
    return left / (left + squared_modulus(parts[:, TERMS:]).sum(axis=1))


def _windows(values: Array) -> Array:
    return values[: values.size // WINDOW * WINDOW].reshape(-1, WINDOW)
