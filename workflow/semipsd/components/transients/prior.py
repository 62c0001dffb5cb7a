"""The prior on the wavelets: a point process that clusters in time.

A wavelet's time, log frequency and log quality are uniform in a box. Its amplitude is complex
normal, with a root-mean-square SNR s under the pilot's PSD, and s has a Pareto prior of index 1.

The segment is cut into C equal cells, at a random offset. Each cell has a negative binomial number
of wavelets, so this is a Poisson-gamma process (Wolpert and Ickstadt 1998). Given that n others
lie in its cell, one more wavelet has the intensity

    λ = (α + n) p C / the box's volume.

With a small α the first wavelet needs strong evidence, and the rest of a transient needs less.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from semipsd.components.transients.wavelet import half_duration
from semipsd.core.arrays import Array
from semipsd.core.spectra import Spectrum
from semipsd.kernels.jit import helper
from semipsd.likelihood.likelihood import Term

TIME, LOG_FREQUENCY, LOG_QUALITY, LOG_SNR = range(4)  # a wavelet's coordinates
MOST_WAVELETS = 100  # in a segment. A move's cost grows as the square of their number, or faster
QUALITIES = (1.0, 128.0)  # from a blip's single cycle, to an arch of scattered light
# A wavelet that covers only a few bins could pass for a line or a bump, and the chain would seldom
# switch between the two. So τ is at most the first of these shares of the segment. It may reach the
# second if the pilot finds a glitch that is made of such long wavelets.
LONGEST = (1 / 64, 1 / 16)
INSIDE = 5  # bins: so much of the band lies under a wavelet's core, which is f₀ (1 ± 1 / Q)
LEAST_SNR = (
    4.0  # of s. Fainter wavelets could not be told from the noise, and would stand in for it
)
# The probability of no wavelet at all, and p.
QUIET = 0.8
CONTINUATION = 0.7
# A cell spans at most so many cycles of the lowest frequency.
FEWEST_CELLS = 16
CELL_CYCLES = 8
# What leaks past a taper looks like bursts at both its ends, which belong in the PSD. The longer
# the segment, the louder they are against that PSD, and the further they ring. So t₀ ± τ must stay
# this share of the segment from its ends, but within these numbers of tapers.
CLEAR_SHARE = 1 / 16
CLEAR_TAPERS = (1.25, 4)
GRID_POINTS = 10  # along each side of the box


def clearance(spectrum: Spectrum) -> float:
    """Return the time at each end that wavelets keep out of, unless a glitch runs into it."""
    return float(
        np.clip(CLEAR_SHARE * spectrum.duration, *np.multiply(CLEAR_TAPERS, spectrum.taper))
    )


class WaveletPrior(NamedTuple):
    box: Array  # (2, 3): the least and the most of the first three coordinates
    lowest: float  # the bin that a wavelet's core must reach
    longest: float  # τ
    cells: int
    alpha: float
    continuation: float  # p
    most: int
    clearance: float  # as a fraction of the duration, like all times here
    admitted: Array  # the least τ that may enter the clearance at the start, and at the end
    missing: Array  # the times of the missing samples
    samples: int
    span: Array  # the first and the last time that a wavelet may have

    @classmethod
    def of(cls, term: Term, samples: int) -> "WaveletPrior":
        """Return the default prior, for a term whose first so many samples are the segment's."""
        spectrum = term.spectrum
        n = term.spectrum.n
        bins = spectrum.band.start, spectrum.band.stop - 1
        centres = max(bins[0] / 2, 1), bins[1]
        box = np.column_stack([[0, samples / n], np.log(centres), np.log(QUALITIES)])
        cells = max(FEWEST_CELLS, int(bins[0] / CELL_CYCLES))
        alpha = math.log(QUIET) / math.log(1 - CONTINUATION) / cells
        return cls(
            box,
            lowest=float(bins[0] + min(INSIDE, spectrum.coefficients.size // 2)),
            longest=LONGEST[1],
            cells=cells,
            alpha=alpha,
            continuation=CONTINUATION,
            most=MOST_WAVELETS,
            clearance=clearance(spectrum) / spectrum.duration,
            admitted=np.full(2, np.inf),
            missing=term.missing / n,
            samples=n,
            span=box[:, TIME].copy(),
        )


def log_total_weight(prior: WaveletPrior) -> float:
    """Return −log P(no wavelet), which is −α C log(1 − p a) if a share a of the box is allowed.

    That share is counted on a grid. Cells that the span cuts are taken as shares of whole ones.
    """
    steps = (np.arange(GRID_POINTS) + 0.5) / GRID_POINTS
    sides = prior.span, *prior.box.T[LOG_FREQUENCY:]
    places = product(*(low + (high - low) * steps for low, high in sides))
    share = np.mean([allowed(prior, np.array(place)) for place in places])
    cells = prior.cells * np.ptp(prior.span) / prior.box[1, TIME]
    return float(-prior.alpha * cells * np.log1p(-prior.continuation * share))


def shortened(prior: WaveletPrior, places: Array) -> Array:
    """Return these places, with lower qualities for those that last too long."""
    tau = half_duration(*np.exp(places[:, LOG_FREQUENCY:LOG_SNR].T))
    shorter = places.copy()
    shorter[:, LOG_QUALITY] -= np.where(tau > prior.longest, np.log(tau / prior.longest) + 1e-3, 0)
    return shorter


@helper
def allowed(prior: WaveletPrior, place: Array) -> bool:
    """Return whether the prior has mass here. A wavelet that gaps mostly hide has none."""
    for d in range(LOG_SNR):
        if not prior.box[0, d] <= place[d] <= prior.box[1, d]:
            return False
    if not prior.span[0] <= place[TIME] <= prior.span[1]:
        return False
    frequency = math.exp(place[LOG_FREQUENCY])
    quality = math.exp(place[LOG_QUALITY])
    time = place[TIME]
    tau = half_duration(frequency, quality)
    if tau > prior.longest or frequency * (1 + 1 / quality) < prior.lowest:
        return False
    end = int(2 * time > prior.box[1, TIME])
    near_an_end = min(time, prior.box[1, TIME] - time) - tau < prior.clearance
    reach = max(tau, 1 / prior.samples)
    before = np.searchsorted(prior.missing, time - reach)
    hidden = np.searchsorted(prior.missing, time + reach) - before
    leaky = near_an_end and tau < prior.admitted[end]
    return not leaky and hidden < reach * prior.samples


@helper
def cell_of(prior: WaveletPrior, time: float, offset: float) -> int:
    return int(time / prior.box[1, TIME] * prior.cells + offset) % prior.cells


@helper
def log_intensity(
    prior: WaveletPrior, places: Array, others: Array, time: float, offset: float
) -> float:
    """Return log λ at this time, times the box's volume. `others` are rows of `places`."""
    cell = cell_of(prior, time, offset)
    neighbours = 0
    for other in others:
        neighbours += cell_of(prior, places[other, TIME], offset) == cell
    return math.log((prior.alpha + neighbours) * prior.continuation * prior.cells)
