"""The pilot of a mean periodogram: where the spline needs more knots, and where it cannot follow.

A mean of many shows features that are far finer than the knots, and than the gain's levels.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage

from semipsd.core.arrays import Array
from semipsd.noise.spline.continuum import ORDER, cubic, spline_at, spline_size
from semipsd.select.knots import KNEES, spread_knots
from semipsd.select.pooled.misfits import Misfits

GROWTH = 0.2  # the power of the counts with which the number of knots grows
FEWEST_BINS = 2.5  # to a knot interval on the whole. Within twice that, knots are not added
MOST_ROUNDS = 8
SCORING_STEPS = 3
BROAD = 4.0  # knots, of the Gaussian that smooths the continuum
RIDGE = 1e-2  # on the second differences, in bins, to bridge those that are left out


class Outline(NamedTuple):
    position: Array  # of each bin, in knot intervals
    added: Array  # of those, the ones that a misfit called for
    free: Array  # whether each bin is left out of the spline
    coefficients: Array

    @property
    def continuum(self) -> Array:
        return np.exp(spline_at(self.coefficients[None], self.position)[0])

    @property
    def broad(self) -> Array:
        """The continuum with little of its noise, which a curve that multiplies it would keep."""
        smooth = ndimage.gaussian_filter1d(self.coefficients, BROAD, mode="nearest")
        return np.exp(spline_at(smooth[None], self.position)[0])


def find_outline(
    periodogram: Array, misfits: Misfits, bins: Array, lines: Array | bool = False
) -> Outline:
    """Fit a continuum in rounds, which free the narrow misfits and add knots at the wide ones.

    The bins where `lines` are expected are free in any case.
    """
    position = spread_knots(bins, KNEES[0])
    position *= np.clip(
        misfits.counts.mean() ** GROWTH, 1, max(bins.size / FEWEST_BINS / position[-1], 1)
    )
    first = position
    logs = np.log(periodogram)
    free = misfits.narrow(logs) | lines
    for left in reversed(range(MOST_ROUNDS)):
        residual = logs - spline_at(_coefficients(logs, ~free, position)[None], position)[0]
        narrow = misfits.narrow(residual) & ~free
        spacing = 1 / np.gradient(position)
        widths = 2 ** np.arange(int(np.log2(spacing.max())) + 1)
        wide = misfits.without(free | narrow).in_means(residual, widths) & ~free
        if not left or not (narrow | wide).any():
            narrow |= misfits.without(free).rough(residual) & ~free
        if not (narrow | wide).any():
            break
        free |= narrow | (wide & ((spacing < 2 * FEWEST_BINS) | (not left)))
        position = _doubled(position, wide & ~free)
    added = position - first
    position = position * round(position[-1]) * (1 - 1e-12) / position[-1]
    return Outline(position, added, free, _coefficients(logs, ~free, position))


def _doubled(position: Array, where: Array) -> Array:
    """Double the knots here, and smoothly, as a kink in the positions would be one in the curve."""
    intervals = np.bincount(position.astype(int), where) > 0
    more = np.convolve(ndimage.maximum_filter1d(intervals, 3), [0.25, 0.5, 0.25], "same")
    density = 1 + np.interp(position[1:], np.arange(more.size) + 0.5, more)
    return np.r_[0, np.cumsum(np.diff(position) * density)]


def _coefficients(logs: Array, used: Array, position: Array) -> Array:
    """Fit the likeliest spline, by least squares in the logarithm and then Fisher scoring."""
    size = spline_size(position)
    knot = position.astype(int)
    basis = cubic(position % 1)
    bands = np.zeros((ORDER, size))
    for a, b in zip(*np.tril_indices(ORDER), strict=True):
        bands[a - b] += np.bincount(knot + b, used * basis[a] * basis[b], size)
    for a, b in zip(*np.tril_indices(3), strict=True):
        bands[a - b, b : size - 2 + b] += RIDGE * (1, -2, 1)[a] * (1, -2, 1)[b]
    bands[0] += RIDGE**3
    working = logs - logs.mean()
    for _ in range(1 + SCORING_STEPS):
        score = sum(np.bincount(knot + d, used * b * working, size) for d, b in enumerate(basis))
        coefficients = linalg.solveh_banded(bands, score, lower=True)
        curve = spline_at(coefficients[None], position)[0]
        working = curve + np.expm1(np.minimum(logs - logs.mean() - curve, 1))
    return coefficients + logs.mean()
