"""The log level h of each block of samples, as a random walk with Student-t steps.

It is a stochastic volatility model (Taylor 1982) whose heavy tails allow jumps, and leave the level
steady between them. The steps' scale τ is uniform in its logarithm. The mean of h only trades
places with the PSD's own level, so a narrow normal prior holds it near zero.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.kernels.jit import helper, kernel, routine
from semipsd.kernels.variates import accept, pick
from semipsd.kernels.vector_math import vector_exp, vector_log

DEGREES_OF_FREEDOM = 2.0
EXPONENT = -(DEGREES_OF_FREEDOM + 1) / 2
# The range of τ: of τ √blocks, and of τ itself.
LEAST_DRIFT = 0.02
LARGEST_SCALE = 1.0
MEAN_DEVIATION = 0.05
SWAP_SHARE = 0.2  # of the moves of a random run
CUTS = (3.0, 10.0, 40.0, 200.0)  # times τ: the steps that are as likely cut as not, in each pass
STEP = 2.4  # standard deviations, the best for a Metropolis move of one number


class Blocks(NamedTuple):
    """The likelihood: log L = Σ (− samples h − power exp(−2h) / 2 + cross exp(−h))."""

    samples: Array
    power: Array
    cross: Array


@kernel
def sweep(h: Array, scale: float, blocks: Blocks, rng: Generator) -> float:
    """Move h in place and then τ, by Metropolis steps, and return τ."""
    current = Blocks(blocks.samples, blocks.power * np.exp(-2 * h), blocks.cross * np.exp(-h))
    edges = np.empty(h.size + 1, np.int64)
    moved = np.empty(h.size)
    _shift_random_runs(h, scale, current, rng)
    for cut in CUTS:
        runs = _cut(h, scale, cut, edges, rng)
        _shift_between_cuts(h, scale, cut, edges[: runs + 1], current, rng)
        scale = _stretch(h, scale, cut, edges[: runs + 1], current, moved, rng)
    return _move_scale(h, scale, rng)


@helper
def log_step(step: float, scale: float) -> float:
    """Return the log density of a step, without its factor 1 / τ."""
    return EXPONENT * vector_log(1 + step * step / (DEGREES_OF_FREEDOM * scale * scale))


@helper
def chance_of_cut(step: float, scale: float, cut: float) -> float:
    return step * step / (step * step + cut * cut * scale * scale)


@helper
def log_cut_step(step: float, scale: float, cut: float) -> float:
    return log_step(step, scale) + vector_log(chance_of_cut(step, scale, cut))


@helper
def log_mean_prior(mean: float) -> float:
    return -mean * mean / (2 * MEAN_DEVIATION**2)


@helper
def allowed(scale: float, blocks: int) -> bool:
    return LEAST_DRIFT / math.sqrt(blocks) < scale < LARGEST_SCALE


@helper
def gain(current: Blocks, low: int, high: int, shift: float) -> float:
    """Return the log likelihood's gain if a run is shifted. `current` includes h's factors."""
    count = power = cross = 0.0
    for b in range(np.uint64(low), np.uint64(high)):
        count = count + current.samples[b]
        power = power + current.power[b]
        cross += current.cross[b]
    factor = vector_exp(-shift)
    return (factor - 1) * (cross - (factor + 1) / 2 * power) - count * shift


@helper
def add(h: Array, current: Blocks, low: int, high: int, shift: float) -> None:
    factor = vector_exp(-shift)
    for b in range(np.uint64(low), np.uint64(high)):
        h[b] += shift
        current.power[b] *= factor * factor
        current.cross[b] *= factor


@routine
def _shift_random_runs(h: Array, scale: float, current: Blocks, rng: Generator) -> None:
    """Add one number to a run of blocks, so that only the steps at its two ends change.

    The run's length and that number are spread over all scales. Or the number swaps those steps,
    which moves a jump.
    """
    size = h.size
    mean = h.mean()
    samples = current.samples.mean()
    for _ in range(size):
        length = int(size ** (rng.random() ** 3))
        first = pick(rng, size + length - 1) - length + 1
        low = max(first, 0)
        high = min(first + length, size)
        rise = h[low] - h[low - 1] if low else 0.0
        fall = h[high] - h[high - 1] if high < size else 0.0
        if low and high < size and rng.random() < SWAP_SHARE:
            shift = fall - rise
        else:
            longest = STEP / math.sqrt(2 * samples * (high - low))
            shift = rng.standard_normal() * longest * min(scale / longest, 1) ** rng.random()
        moved = mean + shift * (high - low) / size
        log_ratio = gain(current, low, high, shift) + log_mean_prior(moved) - log_mean_prior(mean)
        log_ratio += log_step(rise + shift, scale) - log_step(rise, scale) if low else 0
        log_ratio += log_step(fall - shift, scale) - log_step(fall, scale) if high < size else 0
        if accept(rng, log_ratio):
            mean = moved
            add(h, current, low, high, shift)


@routine
def _cut(h: Array, scale: float, cut: float, edges: Array, rng: Generator) -> int:
    """Cut at random, and mostly at jumps. Returns the number of runs, whose `edges` are set.

    The cuts are auxiliary variables, as in Swendsen and Wang (1987): the moves that follow count a
    cut's chance as part of its step's density.
    """
    runs = edges[0] = 0
    for b in range(1, h.size + 1):
        if b == h.size or rng.random() < chance_of_cut(h[b] - h[b - 1], scale, cut):
            runs += 1
            edges[runs] = b
    return runs


@routine
def _shift_between_cuts(
    h: Array, scale: float, cut: float, edges: Array, current: Blocks, rng: Generator
) -> None:
    mean = h.mean()
    for run in range(edges.size - 1):
        low = edges[run]
        high = edges[run + 1]
        information = 2 * current.samples[low:high].sum() + 1
        shift = STEP * rng.standard_normal() / math.sqrt(information)
        moved = mean + shift * (high - low) / h.size
        log_ratio = gain(current, low, high, shift) + log_mean_prior(moved) - log_mean_prior(mean)
        for edge, change in ((low, shift), (high, -shift)):
            if 0 < edge < h.size:
                step = h[edge] - h[edge - 1]
                log_ratio += log_cut_step(step + change, scale, cut)
                log_ratio -= log_cut_step(step, scale, cut)
        if accept(rng, log_ratio):
            mean = moved
            add(h, current, low, high, shift)


@routine
def _stretch(
    h: Array, scale: float, cut: float, edges: Array, current: Blocks, moved: Array, rng: Generator
) -> float:
    """Multiply τ, and each run's departures from its mean, by one factor.

    The Jacobian cancels the prior of the uncut steps. So τ is free where the data say little of
    them: the interweaving of Yu and Meng (2011).
    """
    change = rng.standard_normal() * STEP / math.sqrt(edges.size + h.size * rng.random() ** 4)
    factor = math.exp(change)
    log_ratio = -(edges.size - 2) * change
    for run in range(edges.size - 1):
        low = edges[run]
        high = edges[run + 1]
        mean = h[low:high].mean()
        for b in range(low, high):
            moved[b] = mean + factor * (h[b] - mean)
            log_ratio += gain(current, b, b + 1, moved[b] - h[b])
        if low:
            log_ratio += log_cut_step(moved[low] - moved[low - 1], factor * scale, cut)
            log_ratio -= log_cut_step(h[low] - h[low - 1], scale, cut)
    if not (allowed(factor * scale, h.size) and accept(rng, log_ratio)):
        return scale
    for b in range(h.size):
        add(h, current, b, b + 1, moved[b] - h[b])
    return factor * scale


@routine
def _move_scale(h: Array, scale: float, rng: Generator) -> float:
    change = rng.standard_normal() * STEP / math.sqrt(h.size)
    new = scale * math.exp(change)
    log_ratio = -(h.size - 1) * change
    for b in range(1, h.size):
        log_ratio += log_step(h[b] - h[b - 1], new) - log_step(h[b] - h[b - 1], scale)
    return new if allowed(new, h.size) and accept(rng, log_ratio) else scale
