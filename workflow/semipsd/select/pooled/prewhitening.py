"""The filter that prewhitens epochs, and the lines that are too narrow for it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import legendre
from scipy import ndimage

from semipsd.core.arrays import Array
from semipsd.core.autoregression import Autoregressions, lagged

# The order is at most this share of an epoch, whose first samples the filter uses up.
MOST_ORDER = 64
ORDER_SHARE = 1 / 8
MOST_ROWS = 2**15  # of the regression
ROUNDING = 1e-24  # the share of the variance at which the order stops growing
# A line is unresolved if its pole is narrower than so many bins, or if it stands out by this factor
# and its logarithm bends nearly as that of Hann's main lobe does, by 2.8.
SHARP_POLE = 0.4
LEAST_LINE = 2.0
SHARP_BEND = 1.3
LOBE = 3  # bins each side of a line, beyond which Hann's window leaves under 1e-4 of its power


def polynomials(n: int, degree: int) -> Array:
    """Return orthonormal ones on n samples, as rows."""
    return np.linalg.qr(legendre.legvander(np.linspace(-1, 1, n), degree))[0].T


def detrended(x: Array, degree: int) -> Array:
    """Return each epoch less its own polynomial."""
    basis = polynomials(x.shape[-1], degree)
    return x - x @ basis.T @ basis


def whitening_filter(x: Array) -> Array:
    """Fit an autoregression to (epoch, sample), with a constant for each. AIC picks its order."""
    most = min(MOST_ORDER, int(ORDER_SHARE * x.shape[1]))
    epochs = x[:: -(-x.size // MOST_ROWS)] if x.shape[1] < MOST_ROWS / 8 else x[:: -(-len(x) // 8)]
    times = np.arange(most, x.shape[1])
    table = lagged(epochs, times[:: -(-len(epochs) * times.size // MOST_ROWS)], most)
    table = (table - table.mean(axis=1, keepdims=True)).reshape(-1, most + 1)
    fits = Autoregressions(table / np.abs(table).max())
    return fits.error_filter(fits.best_order(len(table), penalty=2, floor=ROUNDING))


def unresolved_lines(power: Array, whitener: Array, n: int) -> Array:
    """Return a mask of the bins around each line that is narrower than a bin."""
    logs = np.log(np.r_[power[1], power[1:]] + 1e-300)  # the mean was taken from bin 0
    around = sliding_window_view(np.pad(logs, LOBE, "edge"), 2 * LOBE + 1)
    valley = np.maximum(around[:, :LOBE].min(axis=1), around[:, -LOBE:].min(axis=1))
    bend = 2 * logs - around[:, LOBE - 1] - around[:, LOBE + 1]
    found = (bend > SHARP_BEND) & (logs - valley > np.log(LEAST_LINE))
    poles = np.log(np.roots(whitener) + 0j) * n / (2 * np.pi)  # in bins: half-width + i place
    places = poles.imag[(np.abs(poles.real) < SHARP_POLE) & (poles.imag > 1)]
    found[places.round().astype(int).clip(max=found.size - 1)] = True
    return ndimage.maximum_filter1d(found, 2 * LOBE + 1)
