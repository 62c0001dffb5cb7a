"""The usual size and the tails of innovations, judged so that a few wild ones do not count."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from semipsd.core.arrays import Array

MEDIAN_SIZE = 0.6745  # of a standard normal variable
WINDOW = 64  # samples, over which the level is taken to be steady
STRIDE = 16
NEIGHBOURS = 3  # windows on each side. The loudest counts, so that a burst's edge is no fault
FLOOR = 1e-3  # of the usual scale, for a series that falls silent
FREEDOMS = 1 / np.linspace(1 / 40, 1 / 1.5, 40)  # of the Student's t distributions that are tried
SHOULDER = 0.025  # the share beyond the quantile that shows how heavy a tail is
SHOULDER_ERROR = 1.5  # of its log ratio to the median size, times the root of the sample's size


def local_scale(errors: Array, counted: Array) -> Array:
    """Return the standard deviation around each sample, by a running median of those counted."""
    places = np.flatnonzero(counted)
    sizes = np.abs(errors[places])
    windows = sliding_window_view(sizes, min(WINDOW, sizes.size))[::STRIDE]
    medians = np.partition(windows, windows.shape[1] // 2)[:, windows.shape[1] // 2]
    loudest = sliding_window_view(np.pad(medians, NEIGHBOURS, "edge"), 2 * NEIGHBOURS + 1).max(1)
    centres = places[STRIDE * np.arange(medians.size) + windows.shape[1] // 2]
    scale = np.interp(np.arange(errors.size), centres, loudest)
    scale = np.maximum(scale, FLOOR * np.median(loudest) + 1e-15 * sizes.max() + 1e-150)
    return scale * (np.median(sizes / scale[places]) / MEDIAN_SIZE or 1)


class Tails:
    """The heaviest Student's t distribution that the bulk of some innovations allows."""

    def __init__(self, residuals: Array, removed: int) -> None:
        """So many were `removed` for being wild, and may belong to the tails after all."""
        beyond = SHOULDER - min(removed / (2 * residuals.size), SHOULDER / 3)
        shoulder = np.abs(np.quantile(residuals, [beyond, 1 - beyond])).max()
        ratio = shoulder / MEDIAN_SIZE * np.exp(SHOULDER_ERROR / np.sqrt(residuals.size))
        medians = special.stdtrit(FREEDOMS, 0.75)
        ratios = special.stdtrit(FREEDOMS, 1 - SHOULDER) / medians
        self.freedom = np.interp(ratio, ratios, FREEDOMS)
        self.scale = MEDIAN_SIZE / np.interp(ratio, ratios, medians)

    def log_density(self, residuals: Array) -> Array:
        """Return the log density of each, up to a constant."""
        return -(self.freedom + 1) / 2 * np.log1p((residuals / self.scale) ** 2 / self.freedom)
