"""The fixed shapes that the channels' regressions are built on, from the pilot's residuals.

The shapes carry what a spline could not follow: the channels' units, their lines, and delays.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from scipy.signal import find_peaks

from semipsd.components.coupling.component import Coupling
from semipsd.components.coupling.fractions import Fractions
from semipsd.components.coupling.model import Regression
from semipsd.core.arrays import Array, runs
from semipsd.core.lags import strongest_lag
from semipsd.likelihood.likelihood import Likelihood, Term
from semipsd.noise.spline.continuum import spline_size
from semipsd.select.channels.least_squares import Model
from semipsd.select.channels.pilot_psd import PilotPSD, bin_edges
from semipsd.select.pilot import run_pilot

PIECE = 8  # bins of a line that share a constant
# A tone has this share of its power within so many bins of its peak, and no second one so high.
TONE_SHARE = 0.8
CORE = 2
SECOND_PEAK = 30
# A piece that matches a source's this well is taken to be shared, since a chain that has given a
# loud line to the channel's own noise is slow to take it back. Other pieces have this chance.
ALIKE = 0.7
PROBABILITY = 0.2
# The SNR of the greatest gain below which a bin counts as not driven, and a shape's limit there,
# over that gain. A path that the data do not call for has 1e-5 to 0.03 of its shape.
LEAST_DRIVE = 3
MOST_GAIN = 100
ECHOES = 4  # a channel's paths, beyond one from each source


@dataclass(frozen=True)
class Paths:
    """A regression, apart from the frequencies that it is seen at."""

    size: int
    paths: list[tuple[int, int]]  # each one's source, and its delay in samples
    pieces: Array  # rows of the lowest and the highest frequency
    scales: Array  # (piece, source): what would carry the line to its height in the channel
    probabilities: Array

    @classmethod
    def of(cls, pilots: Sequence[PilotPSD], rationals: Model, rng: Generator) -> "Paths":
        """Find the paths to the last channel. Echoes are added while what is left follows a source.

        A path with no clear delay of its own has that of the rational function that it corrects.
        """
        *sources, channel = pilots
        n = channel.spectrum.n
        share = channel.spectrum.independence
        peaks = [strongest_lag(each.white.conj() * channel.white, n, share) for each in sources]
        lags = {each.source: round(each.lag) for each in reversed(rationals)}
        paths = [(j, p.lag if p.excess > 1 else lags.get(j, 0)) for j, p in enumerate(peaks)]
        found = cls(spline_size(channel.position), paths, *_lines(sources, channel))
        for _ in range(ECHOES * any(peak.excess > 1 for peak in peaks)):
            left = _left_over(found.on(pilots), pilots, rng)
            peaks = [strongest_lag(each.white.conj() * left, n, share) for each in sources]
            j = int(np.argmax([peak.excess for peak in peaks]))
            if peaks[j].excess <= 1 or (j, peaks[j].lag) in found.paths:
                break
            found = replace(found, paths=[*found.paths, (j, peaks[j].lag)])
        return found

    def on(self, pilots: Sequence[PilotPSD], fractions: Fractions | None = None) -> Regression:
        """Build the regression. A path carries a source's continuum, and the rest is its lines."""
        *sources, channel = pilots
        turn = -2j * np.pi * channel.spectrum.bins / channel.spectrum.n
        fractions = fractions or Fractions.none(turn.size)
        gains = [_gain(source, channel, fractions.centre(j)) for j, source in enumerate(sources)]
        heights = np.array([source.gain for source in sources])[fractions.sources]
        shapes = [gains[j] / sources[j].gain * np.exp(turn * lag) for j, lag in self.paths]
        pieces = np.searchsorted(channel.spectrum.frequency, self.pieces)
        lines = np.zeros((len(sources), turn.size))
        for (low, high), scales in zip(pieces, self.scales, strict=True):
            lines[:, low:high] = scales[:, None]
        lines *= [1 - 1 / source.gain for source in sources]
        origins = np.array([j for j, _ in self.paths])
        return Regression(
            channel.position,
            self.size,
            origins,
            np.array(shapes),
            lines,
            pieces,
            self.probabilities,
            replace(fractions, shapes=fractions.shapes / heights),
        )


def _gain(source: PilotPSD, channel: PilotPSD, rational: Array) -> Array:
    """Return the gain that would carry a source's continuum to the channel's.

    Where a drive is too weak to show even the greatest gain, the rational function is only an
    extrapolation, so the path is let grow. But it stops where the band would leave all gains below.
    """
    gain = np.sqrt(channel.continuum / source.continuum)
    snr = np.abs(rational) / gain
    if not snr.any():
        return gain
    greatest = np.abs(rational)[snr >= min(snr.max() / 2, 1)].max()
    gain *= np.hypot(1, LEAST_DRIVE * gain / greatest)
    return gain / np.hypot(1, gain / (MOST_GAIN * greatest))


def _lines(sources: Sequence[PilotPSD], channel: PilotPSD) -> tuple[Array, Array, Array]:
    """Return the lines' pieces, with a bin to spare at each end, their scales and probabilities."""
    excess = np.sum([source.gain - 1 for source in sources], axis=0)
    pieces = [
        ends
        for low, high in runs(np.convolve(excess > 0, np.ones(3), "same") > 0)
        for ends in pairwise(low + _cuts(excess[low:high], channel.spectrum.taper > 0))
    ]
    psds = np.array([source.psd for source in sources])
    psd = channel.psd
    scales = [np.sqrt(psd[a:b].sum() / psds[:, a:b].sum(axis=1)) for a, b in pieces]
    lines = np.array([each.spectrum.coefficients * (1 - 1 / each.gain) for each in sources])
    own = channel.spectrum.coefficients
    around = (slice(max(a - PIECE, 0), b + PIECE) for a, b in pieces)  # a flank goes with its peak
    shared = [channel.gain[s].max() > 1 and _coherence(lines[:, s], own[s]) > ALIKE for s in around]
    return (
        bin_edges(channel.spectrum)[np.array(pieces, int).reshape(-1, 2)],
        np.reshape(scales, (-1, len(sources))),
        np.where(shared, 1.0, PROBABILITY),
    )


def _cuts(excess: Array, tapered: bool) -> Array:
    """Return the edges of a line's pieces. A tone has one ratio, so its core is never cut.

    With a pad, its flanks are mostly the pad's, and would be slow to find ratios of their own.
    Under a taper they are sidebands, which need not be shared when the tone is.
    """

    def even(low: int, high: int) -> Array:
        return np.linspace(low, high, 1 - (low - high) // PIECE).astype(int)

    peak = int(excess.argmax())
    size = excess.size
    low = max(peak - CORE, 0)
    high = min(peak + CORE + 1, size)
    lone = len(find_peaks(np.log1p(np.pad(excess, 1)), prominence=np.log(SECOND_PEAK))[0]) == 1
    if not (lone and excess[low:high].sum() > TONE_SHARE * excess.sum()):
        return even(0, size)
    return np.r_[even(0, low), even(high, size)] if tapered else np.array([0, size])


def _coherence(rows: Array, other: Array) -> float:
    """Return the largest squared cosine between `other` and a row."""
    sizes = np.linalg.norm(rows, axis=1) * np.linalg.norm(other)
    return float(np.max(np.abs(rows.conj() @ other) / np.maximum(sizes, 1e-300)) ** 2)


def _left_over(regression: Regression, pilots: Sequence[PilotPSD], rng: Generator) -> Array:
    """Return the last channel's whitened residual, after a pilot fit of this regression."""
    likelihood = Likelihood([Term.of(pilot.spectrum) for pilot in pilots])
    last = len(pilots) - 1
    run_pilot(likelihood, [Coupling(last, range(last), regression)], rng)
    return likelihood.noise(last) / np.sqrt(pilots[-1].psd)
