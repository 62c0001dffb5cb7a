"""Fourier coefficients of epochs, whose expected periodogram is the PSD and not a blur of it.

Under any window, E I = S ∗ |W|², and no number of epochs averages that bias away. So the epochs are
prewhitened by an autoregression (Blackman and Tukey 1958), which leaves next to nothing to blur,
and its gain is divided out afterwards. Arrays are (epoch, channel, sample or bin).
"""

import numpy as np
from numpy.polynomial import legendre
from scipy import fft

from semipsd.core.arrays import Array
from semipsd.core.spectra import squared_modulus, tukey
from semipsd.select.pooled.prewhitening import unresolved_lines, whitening_filter


def hann(n: int) -> Array:
    return tukey(n, (n - 1) / 2)


def windowed(x: Array, window: Array, degree: int, rate: float, n: int) -> Array:
    """Return the coefficients on the frequencies of n samples, less each epoch's own polynomial.

    That takes power from the lowest bins. With orthonormal polynomials q, white noise keeps

        Σ w² − Σ_q |FFT(w q)|²
    """
    basis = np.linalg.qr(legendre.legvander(np.linspace(-1, 1, window.size), degree))[0].T
    kept = window @ window - squared_modulus(fft.rfft(basis * window, n)).sum(axis=0)
    scale = np.sqrt(2 / (rate * np.maximum(kept, 1e-6 * (window @ window))))
    return fft.rfft((x - x @ basis.T @ basis) * window, n) * scale


def debiased(x: Array, plain: Array, degree: int, rate: float) -> tuple[Array, Array]:
    """Return the coefficients, and the window that they were taken under.

    A line that is narrower than a bin could fall between the frequencies, and its power be lost.
    So around it the `plain` coefficients stay, which have it in the shape of Hann's window.
    """
    n = x.shape[-1]
    filters = [*map(whitening_filter, x.swapaxes(0, 1))]
    order = max(map(len, filters)) - 1
    if not order:
        return plain, hann(n)
    gains = np.array([fft.rfft(each, n) for each in filters])
    white = fft.irfft(fft.rfft(x - x[..., :1]) * gains, n)[..., order:]
    gains[:, 0] = 1  # where a difference has none, and nothing is fitted
    window = hann(n - order)
    coefficients = windowed(white, window, degree, rate, n) / gains
    power = squared_modulus(plain).mean(axis=0)
    lines = np.any([*map(unresolved_lines, power, filters, [n] * len(power))], axis=0)
    coefficients[..., lines] = plain[..., lines]
    return coefficients, np.pad(window, (order, 0))
