"""Fourier coefficients of epochs, whose expected periodogram is the PSD and not a blur of it.

Under any window, E I = S ∗ |W|², and no number of epochs averages that bias away. So the epochs are
prewhitened by an autoregression (Blackman and Tukey 1958), which leaves next to nothing to blur,
and its gain is divided out afterwards. Arrays are (epoch, channel, sample or bin).
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import legendre
from scipy import fft, ndimage

from semipsd.core.arrays import Array
from semipsd.core.autoregression import Autoregressions, lagged
from semipsd.core.spectra import squared_modulus, tukey

# Of an epoch, whose first samples the filter uses up.
MOST_ORDER = 64
ORDER_SHARE = 1 / 8
# Of the regression; the share of the variance that ends it.
MOST_ROWS = 2**15
ROUNDING = 1e-24
# A line is unresolved if its pole is narrower than so many bins, or if it stands out by this factor
# and its logarithm bends nearly as that of Hann's main lobe does, by 2.8.
SHARP_POLE = 0.4
LEAST_LINE = 2.0
SHARP_BEND = 1.3
LOBE = 3  # bins each side of a line, beyond which Hann's window leaves under 1e-4 of its power


def hann(n: int) -> Array:
    return tukey(n, (n - 1) / 2)


def windowed(x: Array, window: Array, degree: int, rate: float, n: int) -> Array:
    """On the frequencies of n samples, less each epoch's own polynomial.

    That takes power from the lowest bins. With orthonormal polynomials q, white noise keeps

        Σ w² − Σ_q |FFT(w q)|²
    """
    basis = np.linalg.qr(legendre.legvander(np.linspace(-1, 1, window.size), degree))[0].T
    kept = window @ window - squared_modulus(fft.rfft(basis * window, n)).sum(axis=0)
    scale = np.sqrt(2 / (rate * np.maximum(kept, 1e-6 * (window @ window))))
    return fft.rfft((x - x @ basis.T @ basis) * window, n) * scale


def debiased(x: Array, plain: Array, degree: int, rate: float) -> tuple[Array, Array]:
    """The coefficients, and the window that they were taken under.

    A line that is narrower than a bin could fall between the frequencies, and its power be lost.
    So around it the `plain` coefficients stay, which have it in the shape of Hann's window.
    """
    n = x.shape[-1]
    filters = [*map(_whitening_filter, x.swapaxes(0, 1))]
    order = max(map(len, filters)) - 1
    if not order:
        return plain, hann(n)
    gains = np.array([fft.rfft(each, n) for each in filters])
    white = fft.irfft(fft.rfft(x - x[..., :1]) * gains, n)[..., order:]
    gains[:, 0] = 1  # where a difference has none, and nothing is fitted
    coefficients = windowed(white, window := hann(n - order), degree, rate, n) / gains
    power = squared_modulus(plain).mean(axis=0)
    lines = np.any([*map(_unresolved, power, filters, [n] * len(power))], axis=0)
    coefficients[..., lines] = plain[..., lines]
    return coefficients, np.pad(window, (order, 0))


def _whitening_filter(x: Array) -> Array:
    """Return it by least squares, with a constant for each epoch. AIC chooses its order."""
    most = min(MOST_ORDER, int(ORDER_SHARE * x.shape[1]))
    epochs = x[:: -(-x.size // MOST_ROWS)] if x.shape[1] < MOST_ROWS / 8 else x[:: -(-len(x) // 8)]
    times = np.arange(most, x.shape[1])
    table = lagged(epochs, times[:: -(-len(epochs) * times.size // MOST_ROWS)], most)
    table = (table - table.mean(axis=1, keepdims=True)).reshape(-1, most + 1)
    fits = Autoregressions(table / np.abs(table).max())
    return fits.error_filter(fits.best_order(len(table), penalty=2, floor=ROUNDING))


def _unresolved(power: Array, whitener: Array, n: int) -> Array:
    logs = np.log(np.r_[power[1], power[1:]] + 1e-300)  # the mean was taken from bin 0
    around = sliding_window_view(np.pad(logs, LOBE, "edge"), 2 * LOBE + 1)
    valley = np.maximum(around[:, :LOBE].min(axis=1), around[:, -LOBE:].min(axis=1))
    bend = 2 * logs - around[:, LOBE - 1] - around[:, LOBE + 1]
    found = (bend > SHARP_BEND) & (logs - valley > np.log(LEAST_LINE))
    poles = np.log(np.roots(whitener) + 0j) * n / (2 * np.pi)  # in bins: half-width + i place
    places = poles.imag[(np.abs(poles.real) < SHARP_POLE) & (poles.imag > 1)]
    found[places.round().astype(int).clip(max=found.size - 1)] = True
    return ndimage.maximum_filter1d(found, 2 * LOBE + 1)
