"""The couplings of pooled channels.

A mean of many periodograms shows a transfer function at each bin. So where the splines miss it, a
bin gets a value of its own.
"""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from semipsd.components.coupling.component import Coupling
from semipsd.components.coupling.fractions import Fractions
from semipsd.components.coupling.model import Regression
from semipsd.core.arrays import Array
from semipsd.core.lags import strongest_lag
from semipsd.core.spectra import squared_modulus
from semipsd.likelihood.likelihood import Likelihood
from semipsd.noise.spline.continuum import spline_size
from semipsd.select.pooled.misfits import threshold
from semipsd.select.pooled.outline import Outline

# Of the search for misfits; sweeps; windows, in bins.
ROUNDS = 4
PILOTS = 5
WIDTHS = (1, 2, 4, 8)
# The probability that a bin has a value of its own.
AT_A_LINE = 0.5
AT_A_MISFIT = 1.0


def choose_regression(
    likelihood: Likelihood, terms: list[int], outlines: list[Outline], rng: Generator
) -> Regression:
    """Return that of the last term, with a path from each of the others at its strongest lag."""
    (*sources, k) = terms
    grid = likelihood.terms[terms[-1]].spectrum
    own = outlines[k]
    powers = [each.spectrum.periodogram for each in likelihood.terms]
    shapes = []
    for j in sources:
        # A source's line need not reach the channel, so the path does not carry it.
        gain = np.where(outlines[j].free, powers[j] / outlines[j].continuum, 1).clip(1)
        turn = -2j * np.pi * grid.bins / grid.n * clear_lag(likelihood, j, k)
        shapes.append(np.sqrt(own.broad / (outlines[j].broad * gain)) * np.exp(turn))
    scales = np.sqrt([powers[k] / powers[j] for j in sources])
    chances = AT_A_LINE * np.any([outlines[j].free for j in terms], axis=0)
    paths = own.position, spline_size(own.position), np.arange(len(sources)), np.array(shapes)
    for left in reversed(range(ROUNDS + 1)):
        bins = np.flatnonzero(chances)
        pieces = np.column_stack([bins, bins + 1]), chances[bins], Fractions.none(chances.size)
        regression = Regression(*paths, scales * (chances > 0), *pieces)
        if not left:
            break
        found = _misfits(likelihood, terms, regression, rng) & (chances < AT_A_MISFIT)
        if not found.any():
            break
        chances[found] = AT_A_MISFIT
    return regression


def piloted_coupling(
    likelihood: Likelihood, terms: list[int], regression: Regression, rng: Generator
) -> Coupling:
    *sources, k = terms
    coupling = Coupling(k, sources, regression.repeated(len(sources)), len(sources))
    for _ in range(PILOTS):
        coupling.pilot(likelihood, rng)
    return coupling


def _misfits(
    likelihood: Likelihood, terms: list[int], regression: Regression, rng: Generator
) -> Array:
    """Return the bins where what the mean regression leaves still follows a source."""
    (*sources, k) = terms
    coupling = piloted_coupling(likelihood, terms, regression, rng)
    left = np.zeros_like(likelihood.noise(k))
    for _ in range(PILOTS):
        coupling.pilot(likelihood, rng)
        left += likelihood.noise(k) / PILOTS
    found = np.zeros(left.shape[1], bool)
    for j in sources:
        white = np.sum(likelihood.residual(j).conj() * left, axis=0)  # CN(0, 1), once it is scaled
        white *= np.sqrt(likelihood.counts[k] / likelihood.psds[k]) / np.abs(
            likelihood.terms[j].spectrum.coefficients
        )
        for width in WIDTHS:
            square = 2 * squared_modulus(np.convolve(white, np.ones(width), "same")) / width
            found |= ndimage.maximum_filter1d(square > threshold(found.size) ** 2, width)
    return found


def clear_lag(likelihood: Likelihood, j: int, k: int) -> int:
    """Return the lag between two terms in samples, or 0 if none is clear."""
    source, channel = (
        likelihood.residual(i) / np.abs(likelihood.terms[i].spectrum.coefficients) for i in (j, k)
    )
    grid = likelihood.terms[k].spectrum
    peak = strongest_lag(np.sum(source.conj() * channel, axis=0), grid.n, min(grid.independence, 1))
    return peak.lag * bool(peak.excess > 1)
