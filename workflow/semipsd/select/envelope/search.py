"""From the pilot's residual to an envelope, if the data call for one."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.components.envelope.component import (
    FLOOR,
    Envelope,
    outside_long_gaps,
    sweep_alone,
)
from semipsd.components.tails import HeavyTails
from semipsd.core.arrays import Array
from semipsd.core.choices import AS_GIVEN
from semipsd.core.spectra import squared_modulus
from semipsd.likelihood.likelihood import Likelihood, Term
from semipsd.likelihood.modulation import Modulation
from semipsd.select.envelope import evidence
from semipsd.select.envelope.tails import comes_in_spells, has_heavy_tails, kurtosis
from semipsd.select.envelope.whitening import highest_order, prediction_filter
from semipsd.select.pilot import WIDE, running_mean

# Of the filter and the levels, each given the other.
ROUNDS = 4
ROUND_SWEEPS = 30
FIRST_SCALE = 0.2
FEWEST_KNOWN = 24
EXCURSION = 2.5  # times the level around it
# Dividing by the level takes longer, so is for one that leaves less than this share of the bins
# independent. A deeper dip in the whitened PSD, or more samples in short gaps, would hold it fast.
WORTH_DIVIDING = 0.8
MOST_DIP = 4.0
MOST_MISSING = 0.02
SILENT = 3 * FLOOR  # of the root mean square. Dividing by less would only magnify rounding errors


class Finding(NamedTuple):
    """The search's proposal for one term."""

    reason: str
    envelope: Envelope | None = None
    modulation: Modulation | None = None  # if the envelope can be divided out
    shares: Array | float = 1.0  # of the bins that are independent, under the change that is left
    tails: HeavyTails | None = None  # in place of an envelope


def find_envelope(
    likelihood: Likelihood,
    j: int,
    window: Array,
    rng: Generator,
    wanted: bool,
    contested: bool = False,
) -> Finding:
    """Look in what the other parts leave of term j, whose segment has this window.

    Where a signal or wavelets are fitted too, short excursions are `contested`. The level then
    begins under them, which gives those parts the first pick.
    """
    series = _Series.of(likelihood, j, window)
    n = window.size
    if series.known.sum() < FEWEST_KNOWN:
        return Finding("Too little lies between the tapers and gaps.")
    steady = Finding("The whitened series has the same level throughout.")
    white = series.whitened(np.ones(series.size))[1]
    rest, calm = evidence.without_glitches(white, series.known)
    bursty = evidence.independent_shares(np.fft.rfft(rest), series.band, calm).min() < 1
    # A burst that a source has too would pass for coherence, however short it is.
    sources = likelihood.sources_of(j)
    shared = sources and shared_independence(likelihood, series.coefficients, j, sources).min() < 1
    innovations = white[series.known]
    is_shared = bool(shared) and not contested
    if (
        not (wanted or is_shared)
        and has_heavy_tails(rest[calm])
        and not comes_in_spells(innovations)
    ):
        tails = HeavyTails((j,), kurtosis(innovations), innovations.size)
        return Finding("Its large innovations come alone, and not in spells.", tails=tails)
    if not (wanted or bursty or is_shared or evidence.level_changes(rest[:n], calm[:n])):
        return steady

    block = evidence.block_length(white[:n], series.known[:n])
    envelope, level = _fitted(series, j, block, n, rng)
    if contested and _spare_excursions(series, level, n):
        envelope, level = _fitted(series, j, block, n, rng)
    whitener, white = series.whitened(level)
    varies = np.var(np.log(level[series.known] ** 2)) > evidence.LEAST_VARIANCE
    if not (wanted or bursty or is_shared or varies):
        return steady

    levelled = np.fft.rfft(series.known * white / level)  # The gaps were filled in at one level.
    envelope.shape_changes = evidence.shape_changes(levelled, series.band, series.known, level)
    weights = _sample_weights(likelihood.terms[j], window, block)
    obstacle = _obstacle(envelope, series, levelled, level)
    if sources and not (wanted or contested or shared):  # Dividing slows a coupling's chains much.
        obstacle = "the channels before it are steady, so it cannot pass for coherence"
    if np.count_nonzero(weights[likelihood.terms[j].missing]) > MOST_MISSING * n:
        obstacle = obstacle or "too many samples are missing"
    found = AS_GIVEN if wanted else "The level of the whitened series changes."
    if obstacle:
        described = replace(envelope, described=white * np.sqrt(series.size), sweeps=4)
        shares = evidence.independent_shares(series.coefficients, series.band, series.known)
        return Finding(f"{found} It is not divided out, as {obstacle}.", described, None, shares)

    # Blocks that had no known samples have wandered, so they begin between their neighbours.
    envelope = replace(envelope, weights=weights, log_level=np.log(level[:n:block]))
    level = envelope.at_samples(envelope.log_level)
    if series.size == n:  # With no pad between the two ends, each keeps its own level.
        first, last = np.flatnonzero(weights)[[0, -1]]
        level[last:] = level[last]
        level[:first] = np.maximum(level[first], np.abs(white[:first]) * np.sqrt(series.size))
    shares = evidence.independent_shares(levelled, series.band, series.known)
    return Finding(f"{found} It is divided out.", envelope, Modulation(whitener, level), shares)


def shared_independence(likelihood: Likelihood, left: Array, k: int, sources: list[int]) -> Array:
    """Return the share of the bins that count, where what is `left` of term k follows a source.

    It is less than 1 only if both change their level, as a few moments may then decide it.
    """

    def shares(j: int, coefficients: Array) -> Array:
        term = likelihood.terms[j]
        known = np.zeros(term.spectrum.n, bool)
        known[: np.size(term.scale)] = term.scale == np.max(term.scale)
        known[term.missing] = False
        return evidence.independent_shares(coefficients, term.spectrum.band, known)

    own = shares(k, left)
    if own.min() == 1:
        return own
    return np.maximum(own, np.min([shares(j, likelihood.residuals[j]) for j in sources], axis=0))


def _sample_weights(term: Term, window: Array, block: int) -> Array:
    """Return how much each sample counts in the level's likelihood, which is K / mean w².

    Those under a taper w are left out. With neither a pad nor a taper so are the first few, whose
    innovations hold the jump from the end to the start.
    """
    weights = np.zeros(term.spectrum.n)
    weights[: window.size] = term.spectrum.independence * (window == 1) / np.mean(window**2)
    if weights.size == window.size and window[0]:
        weights[: highest_order(window.size)] = 0
    return weights * outside_long_gaps(term.missing, weights.size, block)


@dataclass
class _Series:
    """The pilot's residual, with its pad."""

    coefficients: Array
    band: slice
    known: Array  # a mask of the samples whose innovations are the data's own

    @classmethod
    def of(cls, likelihood: Likelihood, j: int, window: Array) -> "_Series":
        term = likelihood.terms[j]
        order = highest_order(window.size)
        known = outside_long_gaps(term.missing, term.spectrum.n, evidence.SHORTEST_BLOCK, order)
        known[term.missing] = False
        flat = np.flatnonzero(window == 1)  # Under a taper, a steady series changes too.
        known &= np.isin(np.arange(known.size), flat[order:])
        return cls(likelihood.unexplained(j), likelihood.bands[j], known)

    @property
    def size(self) -> int:
        return self.known.size

    @property
    def median_bin(self) -> int:
        """The bin that has half of the band's power below it."""
        sums = squared_modulus(self.coefficients[self.band]).cumsum()
        return self.band.start + int(sums.searchsorted(sums[-1] / 2))

    def whitened(self, level: Array) -> tuple[Array, Array]:
        """Return the filter that best predicts it at this level, and the innovations."""
        x = np.fft.irfft(self.coefficients, self.size)
        weights = self.known / level**2
        whitener = np.fft.rfft(prediction_filter(x, weights), self.size)
        white = np.fft.irfft(whitener * self.coefficients, self.size)
        white -= np.average(white, weights=weights)
        unit = np.sqrt(self.size * np.mean((white / level)[self.known] ** 2))
        return whitener / unit, white / unit


def _obstacle(envelope: Envelope, series: _Series, levelled: Array, level: Array) -> str | None:
    """Return why the level should not be divided out, if there is a reason."""
    variance = level[series.known] ** 2
    smooth = running_mean(levelled, WIDE)
    if envelope.shape_changes:
        return "the spectrum's shape changes too"
    if variance.mean() ** 2 >= WORTH_DIVIDING * np.mean(variance**2):
        return "it changes too little to matter"
    if variance.min() <= SILENT**2 * variance.mean():
        return "the series falls silent"
    if smooth.min() <= np.median(smooth) / MOST_DIP:
        return "no short filter whitens the series"
    if not evidence.follows_at(series.median_bin, levelled, series.band, series.known, level):
        return "the frequencies that hold the variance do not clearly follow it"
    if evidence.repeats(np.log(variance)):
        return "it is periodic, and so makes lines of the PSD"
    return None


def _fitted(series: _Series, j: int, block: int, n: int, rng: Generator) -> tuple[Envelope, Array]:
    """Fit the filter and the levels in turn, and return the envelope with its mean σ."""
    envelope = Envelope((j,), block, 1.0 * series.known, np.zeros(-(-n // block)), FIRST_SCALE)
    level = np.ones(series.size)
    for count in range(ROUNDS):
        white = series.whitened(level)[1]
        level = _fit_levels(envelope, white * np.sqrt(series.size), rng, fresh=not count)
    return envelope, level


def _spare_excursions(series: _Series, level: Array, n: int) -> bool:
    """Stop counting the samples of short excursions, and return whether there were any.

    A running median follows the edges of a lasting change, and passes under a short one.
    """
    from scipy import ndimage  # It is slow to import.

    length = evidence.glitch_length(n, series.known.sum())
    short = level > EXCURSION * ndimage.median_filter(level, 2 * length + 1)
    series.known = series.known & ~ndimage.maximum_filter1d(short, length // 2 + 1)
    return bool(short.any())


def _fit_levels(envelope: Envelope, white: Array, rng: Generator, fresh: bool) -> Array:
    """Run the walk on innovations that are taken to be independent. Return its mean σ."""
    count = envelope.counts
    power = envelope.sums(white**2)
    h = envelope.log_level
    if fresh:
        used = np.flatnonzero(count)
        around = np.ones(3)
        smooth = np.convolve(power[used], around, "same") / np.convolve(count[used], around, "same")
        h[:] = np.interp(np.arange(h.size), used, np.log(smooth[: used.size] + FLOOR**2) / 2)
    total = np.zeros(h.size)
    for _ in range(ROUND_SWEEPS):
        envelope.scale = sweep_alone(h, envelope.scale, count, power, rng)
        total += h
    return envelope.at_samples(total / ROUND_SWEEPS)
