"""Moves of the wavelets, with all their amplitudes integrated out.

B is one wavelet's Bayes factor given the others, and λ is its prior intensity. Births and deaths
are those of Geyer and Møller (1994), which are a case of reversible jumps (Green 1995).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.components.transients.prior import (
    LEAST_SNR,
    LOG_FREQUENCY,
    LOG_QUALITY,
    LOG_SNR,
    TIME,
    WaveletPrior,
    allowed,
    log_intensity,
)
from semipsd.components.transients.regression import (
    Regression,
    border,
    build,
    draw_amplitudes,
    factorise,
    project,
    renew,
    swap,
)
from semipsd.components.transients.wavelet import half_duration
from semipsd.core.arrays import Array
from semipsd.kernels.jit import helper, kernel, routine
from semipsd.kernels.variates import accept, pick, step

BIRTH_SHARE = 0.35  # of the moves, and as many are deaths. The rest reshape, at thrice the cost
# A step is in units of the wavelet's own size, over its SNR. That is about its posterior's width,
# but the range is wide, as wavelets that overlap hold each other less.
SHAPE_STEP = (6.0, 60.0)
LOG_SNR_STEP = (1.5, 3.0)
REFINEMENTS = 6  # of each new wavelet in a pursuit, whose candidates lie on a coarse grid
LOG_LEAST_SNR = math.log(LEAST_SNR)


class Births(NamedTuple):
    """The density q of a newborn wavelet's place: an equal mixture of uniform boxes."""

    low: Array  # (box, coordinate)
    high: Array
    density: Array  # of each box's share, times the volume of the prior's box


@helper
def log_proposal(births: Births, place: Array) -> float:
    total = 0.0
    for box in range(births.density.size):
        inside = True
        for d in range(LOG_SNR):
            inside &= births.low[box, d] <= place[d] <= births.high[box, d]
        total += births.density[box] * inside
    return math.log(total)


@routine
def log_odds(fit: Regression, prior: WaveletPrior, p: int, slot: int) -> float:
    """Return log B λ of this wavelet given the first p, with the prior of its log SNR."""
    factorise(fit, p)
    place = fit.places[slot]
    offset = fit.scalars[0].offset
    intensity = log_intensity(prior, fit.places, fit.order[:p], place[TIME], offset)
    return border(fit, p, slot) + intensity - (place[LOG_SNR] - LOG_LEAST_SNR)


@routine
def propose(fit: Regression, prior: WaveletPrior, p: int, data: Array, weights: Array) -> float:
    """Return the `log_odds` of the place that has been put in the first free slot."""
    slot = fit.order[fit.scalars[0].count]
    if not allowed(prior, fit.places[slot]):
        return -np.inf
    build(fit, slot)
    project(fit, slot, p, data, weights)
    return log_odds(fit, prior, p, slot)


@helper
def log_birth_density(births: Births, place: Array, count: int) -> float:
    """Return the log density q of this birth, among so many. Its SNR is from the prior."""
    return math.log(count) + log_proposal(births, place) - (place[LOG_SNR] - LOG_LEAST_SNR)


@helper
def draw_place(births: Births, rng: Generator, place: Array) -> None:
    box = pick(rng, births.density.size)
    for d in range(LOG_SNR):
        place[d] = births.low[box, d] + (births.high[box, d] - births.low[box, d]) * rng.random()
    place[LOG_SNR] = LOG_LEAST_SNR + rng.standard_exponential()


@routine
def birth(
    fit: Regression,
    prior: WaveletPrior,
    births: Births,
    rng: Generator,
    data: Array,
    weights: Array,
) -> None:
    """Propose to add a wavelet to n, with the ratio B λ / ((n + 1) q)."""
    now = fit.scalars[0]
    place = fit.places[fit.order[now.count]]
    draw_place(births, rng, place)
    odds = propose(fit, prior, now.count, data, weights)
    now.count += accept(rng, odds - log_birth_density(births, place, now.count + 1))


@routine
def death(fit: Regression, prior: WaveletPrior, births: Births, rng: Generator) -> None:
    """Propose to remove the last of n wavelets, with the ratio n q / (B λ)."""
    now = fit.scalars[0]
    slot = fit.order[now.count - 1]
    odds = log_odds(fit, prior, now.count - 1, slot)
    now.count -= accept(rng, log_birth_density(births, fit.places[slot], now.count) - odds)


@routine
def reshape(
    fit: Regression, prior: WaveletPrior, rng: Generator, data: Array, weights: Array
) -> None:
    """Make a symmetric step in each coordinate of the last wavelet: ratio = B′ λ′ / (B λ).

    The coordinates are taken forwards or backwards at random, which makes the whole reversible.
    """
    last = fit.scalars[0].count - 1
    odds = log_odds(fit, prior, last, fit.order[last])
    backwards = rng.random() < 0.5
    for turn in range(LOG_SNR + 1):
        d = LOG_SNR - turn if backwards else turn
        current = fit.places[fit.order[last]]
        if d == LOG_SNR:
            before = current[LOG_SNR]
            current[LOG_SNR] += step(rng, *LOG_SNR_STEP)
            proposed = -np.inf
            if current[LOG_SNR] >= LOG_LEAST_SNR:
                proposed = log_odds(fit, prior, last, fit.order[last])
            if accept(rng, proposed - odds):
                odds = proposed
            else:
                current[LOG_SNR] = before
            continue
        trial = fit.places[fit.order[last + 1]]
        for each in range(current.size):
            trial[each] = current[each]
        quality = math.exp(current[LOG_QUALITY])
        size = 1 / quality if d == LOG_FREQUENCY else 1.0
        if d == TIME:
            size = half_duration(math.exp(current[LOG_FREQUENCY]), quality)
        trial[d] += size * math.exp(-current[LOG_SNR]) * step(rng, *SHAPE_STEP)
        proposed = propose(fit, prior, last, data, weights)
        if accept(rng, proposed - odds):
            swap(fit, last, last + 1)
            odds = proposed


@routine
def shift_cells(fit: Regression, prior: WaveletPrior, rng: Generator) -> None:
    """Propose an offset from its prior, with the ratio Π λ′ / Π λ.

    Each wavelet's intensity λ is given those before it.
    """
    now = fit.scalars[0]
    offset = rng.random()
    log_ratio = 0.0
    for p in range(now.count):
        time = fit.places[fit.order[p], TIME]
        before = fit.order[:p]
        log_ratio += log_intensity(prior, fit.places, before, time, offset)
        log_ratio -= log_intensity(prior, fit.places, before, time, now.offset)
    if accept(rng, log_ratio):
        now.offset = offset


@kernel
def sweep(
    fit: Regression,
    prior: WaveletPrior,
    births: Births,
    candidates: Array,
    least_snr: float,
    moves: int,
    rng: Generator,
    data: Array,
    weights: Array,
    amplitudes: Array,
    waveform: Array,
) -> float:
    """Make so many moves and draw the amplitudes. Return the work that precedes the moves.

    The pilot also gives candidates, for matching pursuit (Mallat and Zhang 1993). Each is taken if
    its SNR, given the wavelets so far, is over `least_snr`. There must be a slot for each of them,
    one for each move, and one to spare.
    """
    now = fit.scalars[0]
    now.work = 0.0
    renew(fit, data, weights)
    overhead = now.work
    for candidate in candidates:
        place = fit.places[fit.order[now.count]]
        for d in range(place.size):
            place[d] = candidate[d]
        possible = (
            now.count < prior.most and propose(fit, prior, now.count, data, weights) > -np.inf
        )
        if possible and 2 * abs(fit.whitened[now.count]) ** 2 > least_snr**2:
            now.count += 1
            for _ in range(REFINEMENTS):
                reshape(fit, prior, rng, data, weights)

    shift_cells(fit, prior, rng)
    for _ in range(moves):
        kind = rng.random()
        if kind < BIRTH_SHARE:
            if now.count < prior.most:
                birth(fit, prior, births, rng, data, weights)
        elif now.count:
            swap(fit, pick(rng, now.count), now.count - 1)
            if kind < 2 * BIRTH_SHARE:
                death(fit, prior, births, rng)
            else:
                reshape(fit, prior, rng, data, weights)
    draw_amplitudes(fit, rng, amplitudes, waveform)
    return overhead
