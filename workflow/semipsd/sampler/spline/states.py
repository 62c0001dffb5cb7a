"""Each bin's level given the continuum: forward filtering, and backward sampling.

A run of bins is drawn all at once, between its two neighbours. The filter is in single precision,
so each chance errs by parts in a million.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.sampler.draws import pick
from semipsd.sampler.jit import helper
from semipsd.sampler.lanes import Lanes, at_least, load, store, total
from semipsd.sampler.spline import levels
from semipsd.sampler.spline.levels import COUNT, LEVELS, LOG_GAINS, SHADED, SHADES
from semipsd.sampler.whittle import LOG_2

CHUNK = 16  # bins that are visited equally often
LONGEST = 512  # bins drawn at once, so that the filter stays in the cache
NEGLIGIBLE = 1e-28  # smaller chances are raised to this, as subnormal numbers are slow
LOSS = np.exp(-LOG_GAINS)
LEAST_GAIN, MOST_GAIN = np.exp([LOG_GAINS.min(), LOG_GAINS.max()]).tolist()


class States(NamedTuple):
    level: Array  # of each bin
    shade: Array
    leave: Array  # the chance to leave level 0 at a bin, and its Beta prior's two parameters
    listed: Array  # a fixed chance instead, at bins where the user expects a line; elsewhere 0
    onward: Array  # `levels.transitions`, and a row for staying at level 0
    backward: Array  # their transpose without level 0, and a row for the band's end
    misfit: Array  # for each shade, −log gain; then −1 / gain. Times the likelihood's weight
    rate: Array  # the share of sweeps that visit each chunk
    doubt: Array  # at each bin, the chance that it is not at level 0, summed over the visits
    visits: Array  # to each chunk
    filtered: Array  # (LONGEST, level)


def start_states(listed: Array, leave: tuple[float, float], weight: float) -> States:
    size, table, gains = (
        listed.size,
        levels.transitions(listed.size),
        LOG_GAINS.reshape(COUNT, -1).T,
    )
    chunks, single = -(-size // CHUNK), np.float32
    return States(
        np.zeros(size, np.uint8),
        np.ones(size, np.uint8),
        np.array([min(0.002, 30 / size), *leave]),
        listed,
        np.vstack([table, np.eye(1, COUNT)]).astype(single, "C"),
        (np.vstack([table.T, np.ones(COUNT)]) * (LEVELS != 0)).astype(single, "C"),
        (-weight * np.vstack([gains, np.exp(-gains)])).astype(single, "C"),
        np.ones(chunks),
        np.zeros(size, single),
        np.zeros(chunks),
        np.zeros((LONGEST, COUNT), single),
    )


@helper
def leave_at(states: States, at: int) -> float:
    listed = states.listed[np.uint64(at)]
    return listed if listed > 0 else states.leave[0]


@helper
def chance(states: States, before: int, level: int, at: int) -> float:
    """Of this level at bin `at`, after that one."""
    if before:
        return states.onward[before, level]
    leave = leave_at(states, at)
    return leave * states.onward[0, level] if level else 1 - leave


@helper
def exp(x: Lanes) -> Lanes:
    """For x below about 1: a series for the 64th root, squared six times."""
    t = at_least(x, -42.0) * (1 / 64)
    t2 = t * t
    high = t * (1 / 120) + 1 / 24 + t2 * (t * (1 / 5040) + 1 / 720 + t2 * (1 / 40320))
    y = t + 1.0 + t2 * (t * (1 / 6) + 1 / 2 + t2 * high)
    for _ in range(6):
        y = y * y
    return y


@helper
def filter_run(states: States, ratio: Array, weight: float, low: int, high: int) -> None:
    """Each level's chance at each bin, given `ratio` = power / continuum up to there."""
    filtered, table, misfit = states.filtered, states.onward, states.misfit
    for k in range(COUNT):
        filtered[0, k] = chance(states, states.level[low - 1] if low else 0, k, low)
    now, ratios, shades = load(filtered, 0, COUNT), ratio[low:high], states.shade[low:high]
    for row in range(ratios.size):
        # The likelihood is taken relative to about its best, to keep it in range. A number's bits
        # give its logarithm closely enough for that.
        value = min(ratios[row], 30 * MOST_GAIN)
        best = np.float32(min(max(value, LEAST_GAIN), MOST_GAIN))
        peak = weight * ((best.view(np.int32) / 2**23 - 127) * LOG_2 + value * (1 / MOST_GAIN))
        logs = load(misfit, shades[row], COUNT) + peak
        store(filtered, row, exp(logs + load(misfit, SHADED + shades[row], COUNT) * value))
    for row in range(ratios.size):
        now = at_least(now * load(filtered, row, COUNT), NEGLIGIBLE)
        store(filtered, row, now)
        if row + 1 < ratios.size:
            scale, quiet = np.float32(1) / total(now), filtered[row, 0]
            left = quiet * np.float32(leave_at(states, low + row + 1))
            even = load(table, 0, COUNT) * left + load(table, COUNT, COUNT) * (quiet - left)
            odd = load(table, 1, COUNT) * filtered[row, 1]
            for j in range(2, COUNT, 2):  # two sums, so that neither waits for the other
                even = even + load(table, j, COUNT) * filtered[row, j]
                odd = odd + load(table, j + 1, COUNT) * filtered[row, j + 1]
            now = (even + odd) * scale


@helper
def draw_run(
    states: States, rng: Generator, ratio: Array, weight: float, low: int, high: int
) -> None:
    """The levels, after `filter_run` on the same bins. Then a Metropolis step in each shade."""
    filtered, level, shade = states.filtered, states.level, states.shade
    for i in range(high - 1, low - 1, -1):
        row, last = i - low, i + 1 == level.size
        after = COUNT if last else level[i + 1]
        quiet = filtered[row, 0] * (1.0 if last else chance(states, 0, after, i + 1))
        now = load(filtered, row, COUNT) * load(states.backward, after, COUNT)
        store(filtered, row, now)
        raised = total(now)
        left, k = rng.random() * (quiet + raised) - quiet, 0
        while left > 0 and k < COUNT - 1:
            k += 1
            left -= filtered[row, k]
        if left > 0:  # the total was rounded up. The last level could be wrong by many decades
            k = int(filtered[row, :COUNT].argmax())
        level[i] = k
        states.doubt[i] += raised / (quiet + raised)

        new, old = pick(rng, SHADED), shade[i]
        if k:
            change = LOSS[SHADED * k + old] - LOSS[SHADED * k + new]
            if (
                weight * (SHADES[old] - SHADES[new] + ratio[i] * change)
                < -rng.standard_exponential()
            ):
                continue
        shade[i] = new


@helper
def sweep(
    states: States,
    rng: Generator,
    ratio: Array,
    weight: float,
    threshold: float,
    low: int,
    high: int,
) -> None:
    """Among these bins, the chunks whose rate is above the threshold. That ignores the state."""
    rate, first, end = states.rate, low // CHUNK, -(-high // CHUNK)
    while first < end:
        stop = limit = first
        if rate[first] > threshold:  # of random length, as a line across a fixed end would stick
            limit = min(first + LONGEST // CHUNK - pick(rng, 12), end)
        while stop < limit and rate[stop] > threshold:
            states.visits[stop] += 1
            stop += 1
        if stop > first:
            start, finish = max(first * CHUNK, low), min(stop * CHUNK, high)
            filter_run(states, ratio, weight, start, finish)
            draw_run(states, rng, ratio, weight, start, finish)
        first = max(stop, first + 1)


@helper
def draw_leave(states: States, rng: Generator) -> None:
    before, after, listed = states.level[:-1], states.level[1:], states.listed[1:]
    free, left = int(states.listed[0] == 0), int(states.listed[0] == 0 and states.level[0] != 0)
    for i in range(after.size):
        counts = (listed[i] == 0) & (before[i] == 0)
        free += counts
        left += counts & (after[i] != 0)
    odds = rng.standard_gamma(states.leave[1] + left) / rng.standard_gamma(
        states.leave[2] + free - left
    )
    states.leave[0] = max(odds / (1 + odds), 1e-9)
