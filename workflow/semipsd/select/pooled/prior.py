"""The spline model's prior, for a mean periodogram."""

from dataclasses import replace

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.spectra import Spectrum
from semipsd.noise.spline.continuum import spline_size
from semipsd.noise.spline.model import Spline
from semipsd.select.knots import BEND_SCALE, bend_edges, low_bends, lowest_law
from semipsd.select.pooled.outline import Outline

WINGS = 2  # knot intervals on each side of a feature, that it may bend


def pooled_spline(spectrum: Spectrum, outline: Outline, counts: Array, reference: Array) -> Spline:
    """Return a spline that may bend as much as the data show, at added knots and free bins."""
    bins = spectrum.bins
    position = outline.position
    edges = bend_edges(position, np.arange(bins.size))
    shares = np.diff(np.interp(edges, np.arange(bins.size), outline.added))
    freed = np.diff(np.interp(edges, np.arange(bins.size), outline.free.cumsum())) / np.maximum(
        np.diff(edges), 1
    )
    shares += np.convolve(freed, np.ones(2 * WINGS + 1), "same").clip(max=1)
    variance = BEND_SCALE**2 * shares / (np.maximum(np.diff(edges), 1) * counts.mean())
    if bins[0] == 1:
        variance += low_bends(position, bins, lowest_law(outline.continuum, bins)[1])
    level = outline.coefficients.mean()
    errors = np.full(spline_size(position), counts.mean() ** -0.5 / 2)
    taken = np.ones(bins.size, bool)  # the gain's levels are too coarse, so lines are free bins
    prior = Spline.prior_on(spectrum, np.empty(0), taken, variance, position[-1])
    prior = replace(prior, start=(outline.coefficients - level, errors))
    return Spline(position, reference * np.exp(level), prior=prior)
