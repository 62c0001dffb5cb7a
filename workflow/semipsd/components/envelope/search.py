"""From the pilot's residual to an envelope, if the data call for one."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from semipsd.components.envelope import evidence
from semipsd.components.envelope.component import (
    FLOOR,
    Envelope,
    modulate,
    outside_long_gaps,
    sweep_alone,
)
from semipsd.components.envelope.whitening import highest_order, prediction_filter
from semipsd.core.arrays import Array
from semipsd.likelihood.likelihood import State
from semipsd.likelihood.modulation import Modulation
from semipsd.mcmc.pilot import WIDE, running_mean

ROUNDS, ROUND_SWEEPS, FIRST_SCALE = 4, 30, 0.2  # of the filter and the levels, each given the other
FEWEST_KNOWN = 24
# Dividing by the level takes longer, so is for one that leaves less than this share of the bins
# independent. A deeper dip in the whitened PSD, or more samples in short gaps, would hold it fast.
WORTH_DIVIDING, MOST_DIP, MOST_MISSING = 0.8, 4.0, 0.02
SILENT = 3 * FLOOR  # of the root mean square. Dividing by less would only magnify rounding errors


def find_envelope(
    state: State, j: int, window: Array, rng: Generator, wanted: bool, may_divide: bool
) -> Envelope | None:
    """Term j's, whose segment has this window. If the envelope can be divided out, it now is.

    The counts of the frequencies fall by whatever change is left in the residual.
    """
    series, n = _Series.of(state, j, window), window.size
    if series.known.sum() < FEWEST_KNOWN:
        return None
    whitener, white = series.whitened(np.ones(series.size))
    rest, calm = evidence.without_glitches(white, series.known)
    bursty = evidence.independent_shares(np.fft.rfft(rest), series.band, calm).min() < 1
    if not (wanted or bursty or evidence.level_changes(rest[:n], calm[:n])):
        return None

    block = evidence.block_length(white[:n], series.known[:n])
    envelope = Envelope(j, block, series.known, np.zeros(-(-n // block)), FIRST_SCALE)
    for count in range(ROUNDS):
        level = _fit_levels(envelope, white * np.sqrt(series.size), rng, fresh=not count)
        whitener, white = series.whitened(level)
    if not (wanted or bursty or np.var(np.log(level[series.known] ** 2)) > evidence.LEAST_VARIANCE):
        return None

    counted = outside_long_gaps(state.terms[j].missing, series.size, block)
    counted[n:] = False
    steady = np.fft.rfft(series.known * white / level)  # the gaps were filled in at one level
    envelope.shape_changes = evidence.shape_changes(steady, series.band, series.known, level)
    if (
        may_divide
        and not envelope.shape_changes
        and series.size > n  # only a pad keeps the ends from jumping in the innovations
        and counted[state.terms[j].missing].sum() <= MOST_MISSING * n
        and _can_divide(series, steady, level)
    ):
        envelope.counted = counted
        level = envelope.at_samples(envelope.log_level)
        innovations = np.fft.irfft(whitener * series.coefficients, series.size)
        innovations -= np.average(innovations, weights=series.known / level**2)
        modulate(state, j, Modulation(whitener, level, innovations))
    else:
        envelope.described, steady = white * np.sqrt(series.size), series.coefficients
    state.counts[j] = state.counts[j] * evidence.independent_shares(
        steady, series.band, series.known
    )
    return envelope


@dataclass
class _Series:
    """The pilot's residual, with its pad."""

    coefficients: Array
    band: slice
    known: Array  # a mask of the samples whose innovations are the data's own

    @classmethod
    def of(cls, state: State, j: int, window: Array) -> "_Series":
        term, order = state.terms[j], highest_order(window.size)
        known = outside_long_gaps(term.missing, term.spectrum.n, evidence.SHORTEST_BLOCK, order)
        known[term.missing] = False
        flat = np.flatnonzero(window == 1)  # under a taper, a steady series changes too
        known &= np.isin(np.arange(known.size), flat[order:])
        return cls(state.residuals[j], state.bands[j], known)

    @property
    def size(self) -> int:
        return self.known.size

    def whitened(self, level: Array) -> tuple[Array, Array]:
        """The filter that best predicts it at this level, and the innovations that this leaves."""
        x, weights = np.fft.irfft(self.coefficients, self.size), self.known / level**2
        whitener = np.fft.rfft(prediction_filter(x, weights), self.size)
        white = np.fft.irfft(whitener * self.coefficients, self.size)
        white -= np.average(white, weights=weights)
        unit = np.sqrt(self.size * np.mean((white / level)[self.known] ** 2))
        return whitener / unit, white / unit


def _can_divide(series: _Series, steady: Array, level: Array) -> bool:
    variance, smooth = level[series.known] ** 2, running_mean(steady, WIDE)
    return bool(
        variance.mean() ** 2 < WORTH_DIVIDING * np.mean(variance**2)
        and variance.min() > SILENT**2 * variance.mean()
        and smooth.min() > smooth.mean() / MOST_DIP
        and not evidence.repeats(np.log(variance))
    )


def _fit_levels(envelope: Envelope, white: Array, rng: Generator, fresh: bool) -> Array:
    """Run the walk on innovations that are taken to be independent. Returns its mean σ."""
    count, power = envelope.sums(np.ones(white.size)), envelope.sums(white**2)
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
