"""Fourier coefficients of epochs, whose expected periodogram is the PSD and not a blur of it.

Under any window, E I = S ∗ |W|², and no number of epochs averages that bias away. So the epochs are
prewhitened by an autoregression (Blackman and Tukey 1958), which leaves next to nothing to blur,
and its gain is divided out afterwards. Arrays are (epoch, channel, sample or bin).
"""

import numpy as np
from scipy import fft

from semipsd.core.arrays import Array
from semipsd.core.autoregression import innovations
from semipsd.core.spectra import squared_modulus, tukey
from semipsd.select.pooled.prewhitening import (
    detrended,
    polynomials,
    unresolved_lines,
    whitening_filter,
)

JUMP = 0.03  # of the innovations' power, that the jump from the end to the start may add


def hann(n: int) -> Array:
    return tukey(n, (n - 1) / 2)


def windowed(x: Array, window: Array, degree: int, rate: float, n: int) -> Array:
    """Return the coefficients on the frequencies of n samples, less each epoch's own polynomial.

    That takes power from the lowest bins. With orthonormal polynomials q, white noise keeps

        Σ w² − Σ_q |FFT(w q)|²
    """
    basis = polynomials(window.size, degree)
    kept = window @ window - squared_modulus(fft.rfft(basis * window, n)).sum(axis=0)
    scale = np.sqrt(2 / (rate * np.maximum(kept, 1e-6 * (window @ window))))
    return fft.rfft(detrended(x, degree) * window, n) * scale


def debiased(x: Array, plain: Array, degree: int, rate: float, flat: bool) -> tuple[Array, Array]:
    """Return the coefficients and their window: Hann's, unless it is `flat`.

    A line that is narrower than a bin could fall between the frequencies, and its power be lost.
    So around it the `plain` coefficients stay, which have it in the shape of Hann's window.
    """
    n = x.shape[-1]
    if flat:
        x = detrended(x, degree)  # A slope would be a jump from the end to the start.
    filters = [*map(whitening_filter, x.swapaxes(0, 1))]
    order = max(map(len, filters)) - 1
    if not order:
        return plain, np.ones(n) if flat else hann(n)
    gains = np.array([fft.rfft(each, n) for each in filters])
    white = fft.irfft(fft.rfft(x - x[..., :1]) * gains, n)
    gains[:, 0] = 1  # where a difference has none, and nothing is fitted
    window = np.ones(n) if flat else hann(n - order)
    if flat and not _mend_start(white, x, filters):
        return plain, window
    coefficients = windowed(white[..., -window.size :], window, degree, rate, n) / gains
    power = squared_modulus(plain).mean(axis=0)
    lines = np.any([*map(unresolved_lines, power, filters, [n] * len(power))], axis=0)
    coefficients[..., lines] = plain[..., lines]
    return coefficients, np.pad(window, (n - window.size, 0))


def _mend_start(white: Array, x: Array, filters: list[Array]) -> bool:
    """Replace the first innovations if the jump from the end raises them, and say if it did.

    A blow that begins and ends at rest has no such jump, and its plain transform is exact.
    """
    order = max(map(len, filters)) - 1
    rest = np.pad(x[..., :order] - x[..., :1], [(0, 0), (0, 0), (order, 0)])
    jump = white[..., :order] - _innovations(filters, rest)[..., order:]
    own = _innovations(filters, x - x[..., :1])
    if np.all(np.sum(jump**2, axis=(0, 2)) <= JUMP * x.shape[2] * own.var(axis=2).sum(axis=0)):
        return False
    white[:] = own
    return True


def _innovations(filters: list[Array], x: Array) -> Array:
    pairs = zip(filters, x.swapaxes(0, 1), strict=True)
    return np.stack([innovations(each, rows) for each, rows in pairs], axis=1)
