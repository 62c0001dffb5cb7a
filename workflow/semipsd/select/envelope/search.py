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
from semipsd.core.arrays import Array
from semipsd.core.choices import AS_GIVEN
from semipsd.likelihood.likelihood import Likelihood, Term
from semipsd.likelihood.modulation import Modulation
from semipsd.select.envelope import evidence
from semipsd.select.envelope.whitening import highest_order, prediction_filter
from semipsd.select.pilot import WIDE, running_mean

ROUNDS, ROUND_SWEEPS, FIRST_SCALE = 4, 30, 0.2  # of the filter and the levels, each given the other
FEWEST_KNOWN = 24
# Dividing by the level takes longer, so is for one that leaves less than this share of the bins
# independent. A deeper dip in the whitened PSD, or more samples in short gaps, would hold it fast.
WORTH_DIVIDING, MOST_DIP, MOST_MISSING = 0.8, 4.0, 0.02
SILENT = 3 * FLOOR  # of the root mean square. Dividing by less would only magnify rounding errors


class Finding(NamedTuple):
    """What the search proposes for one term."""

    reason: str
    envelope: Envelope | None = None
    modulation: Modulation | None = None  # if the envelope can be divided out
    shares: Array | float = 1.0  # of the bins that are independent, under the change that is left


def find_envelope(
    likelihood: Likelihood,
    j: int,
    window: Array,
    rng: Generator,
    wanted: bool,
    spare_glitches: bool = False,
    obstacle: str | None = None,
) -> Finding:
    """Look in what the other parts leave of term j, whose segment has this window.

    With `spare_glitches`, the level begins under the few loudest excursions. That gives a signal
    or the wavelets the first pick of them. An `obstacle` is a reason not to divide it out.
    """
    series = _Series.of(likelihood, j, window)
    n = window.size
    if series.known.sum() < FEWEST_KNOWN:
        return Finding("Too little lies between the tapers and gaps.")
    steady = Finding("The whitened series has the same level throughout.")
    whitener, white = series.whitened(np.ones(series.size))
    rest, calm = evidence.without_glitches(white, series.known)
    bursty = evidence.independent_shares(np.fft.rfft(rest), series.band, calm).min() < 1
    if not (wanted or bursty or evidence.level_changes(rest[:n], calm[:n])):
        return steady
    if spare_glitches:
        series.known = calm

    block = evidence.block_length(white[:n], series.known[:n])
    envelope = Envelope((j,), block, 1.0 * series.known, np.zeros(-(-n // block)), FIRST_SCALE)
    for count in range(ROUNDS):
        level = _fit_levels(envelope, white * np.sqrt(series.size), rng, fresh=not count)
        whitener, white = series.whitened(level)
    if not (wanted or bursty or np.var(np.log(level[series.known] ** 2)) > evidence.LEAST_VARIANCE):
        return steady

    levelled = np.fft.rfft(series.known * white / level)  # The gaps were filled in at one level.
    envelope.shape_changes = evidence.shape_changes(levelled, series.band, series.known, level)
    weights = _sample_weights(likelihood.terms[j], window, block)
    obstacle = obstacle or _obstacle(envelope, series, levelled, level)
    if np.count_nonzero(weights[likelihood.terms[j].missing]) > MOST_MISSING * n:
        obstacle = obstacle or "too many samples are missing"
    found = AS_GIVEN if wanted else "The level of the whitened series changes."
    if obstacle:
        described = replace(envelope, described=white * np.sqrt(series.size), sweeps=4)
        shares = evidence.independent_shares(series.coefficients, series.band, series.known)
        return Finding(f"{found} It is not divided out, as {obstacle}.", described, None, shares)

    envelope = replace(envelope, weights=weights)
    level = envelope.at_samples(envelope.log_level)
    jump = slice(np.argmax(weights > 0) if series.size == n else 0)
    level[jump] = np.maximum(level[jump], np.abs(white[jump]) * np.sqrt(series.size))
    shares = evidence.independent_shares(levelled, series.band, series.known)
    return Finding(f"{found} It is divided out.", envelope, Modulation(whitener, level), shares)


def _sample_weights(term: Term, window: Array, block: int) -> Array:
    """Return how much each sample counts in the likelihood, which is K w² / mean w².

    With neither a pad nor a taper, the first innovations hold the jump from the end to the start.
    They are left out, and keep a level that is as high as they need.
    """
    weights = np.zeros(term.spectrum.n)
    weights[: window.size] = term.spectrum.independence * window**2 / np.mean(window**2)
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

    def whitened(self, level: Array) -> tuple[Array, Array]:
        """Return the filter that best predicts it at this level, and the innovations."""
        x, weights = np.fft.irfft(self.coefficients, self.size), self.known / level**2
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
    if evidence.repeats(np.log(variance)):
        return "it is periodic, and so makes lines of the PSD"
    return None


def _fit_levels(envelope: Envelope, white: Array, rng: Generator, fresh: bool) -> Array:
    """Run the walk on innovations that are taken to be independent. Return its mean σ."""
    count, power = envelope.counts, envelope.sums(white**2)
    h = envelope.log_level
    if fresh:
        used, around = np.flatnonzero(count), np.ones(3)
        smooth = np.convolve(power[used], around, "same") / np.convolve(count[used], around, "same")
        h[:] = np.interp(np.arange(h.size), used, np.log(smooth[: used.size] + FLOOR**2) / 2)
    total = np.zeros(h.size)
    for _ in range(ROUND_SWEEPS):
        envelope.scale = sweep_alone(h, envelope.scale, count, power, rng)
        total += h
    return envelope.at_samples(total / ROUND_SWEEPS)
