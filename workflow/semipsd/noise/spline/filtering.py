"""Each bin's level, given the continuum: forward filtering and backward sampling.

The method is that of Carter and Kohn (1994) and Frühwirth-Schnatter (1994). A run of bins is drawn
at once, between its two neighbours. The filter is in single precision, so each probability errs
by parts in a million.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.kernels import lanes
from semipsd.kernels.jit import helper
from semipsd.kernels.lanes import Lanes, at_least, largest, load, store, total
from semipsd.kernels.variates import pick
from semipsd.noise.spline.levels import LEVELS, LOG_GAINS, SPLIT, STATES, SUBLEVELS, transitions

assert STATES == lanes.WIDTH, "the filter holds a probability for each level in one vector"

CHUNK = 16  # bins that are updated equally often
LONGEST = 512  # bins drawn at once, so that the filter stays in the cache
SHORTENING = 12  # chunks. A run's length is random, as a line across a fixed end would stick
# Floors, as subnormal numbers are slow.
NEGLIGIBLE = 1e-28
LOG_NEGLIGIBLE = -42.0
INVERSE_GAINS = np.exp(-LOG_GAINS)
HIGHEST_RATIO = 30 / INVERSE_GAINS.min()  # beyond this the top level wins anyway
# A chain starts with few lines.
FIRST_ONSET = 0.002
FIRST_LINES = 30
LEAST_ONSET = 1e-9
ONSET = np.dtype((np.record, [("probability", "f8"), ("alpha", "f8"), ("beta", "f8")]))


class HiddenChain(NamedTuple):
    level: Array  # of each bin
    sublevel: Array
    onset: Array  # one ONSET record: the probability of leaving level 0, and its Beta prior
    listed: Array  # a fixed probability instead, where the user expects a line, and elsewhere 0
    survival: Array  # at each bin, the chance that a level other than 0 follows `forward` there
    forward: Array  # `transitions`, and a last row for staying at level 0
    backward: Array  # their transpose without level 0, and a last row for the band's end
    log_gains: Array  # (sublevel, level)
    inverse_gains: Array
    rate: Array  # the share of sweeps that update each chunk
    occupancy: Array  # each bin's probability of being off level 0, summed over its updates
    updates: Array  # of each chunk
    filtered: Array  # (LONGEST, level)

    @classmethod
    def start(cls, listed: Array, survival: Array, alpha: float, beta: float) -> "HiddenChain":
        size = listed.size
        table = transitions()
        single = np.float32
        chunks = -(-size // CHUNK)
        log_gains = LOG_GAINS.reshape(STATES, -1).T
        backward = np.vstack([table.T, np.ones(STATES)]) * (LEVELS != 0)
        return cls(
            level=np.zeros(size, np.uint8),
            sublevel=np.ones(size, np.uint8),
            onset=np.array([(min(FIRST_ONSET, FIRST_LINES / size), alpha, beta)], ONSET),
            listed=listed,
            survival=survival.astype(single),
            forward=lanes.singles(np.vstack([table, np.eye(1, STATES)])),
            backward=lanes.singles(backward),
            log_gains=lanes.singles(log_gains),
            inverse_gains=lanes.singles(np.exp(-log_gains)),
            rate=np.ones(chunks),
            occupancy=np.zeros(size, single),
            updates=np.zeros(chunks),
            filtered=lanes.zeros(LONGEST, dtype=single),
        )


@helper
def onset_at(chain: HiddenChain, at: int) -> float:
    listed = chain.listed[np.uint64(at)]
    return listed if listed > 0 else chain.onset[0].probability


@helper
def transition(chain: HiddenChain, before: int, level: int, at: int) -> float:
    """The probability of this level at bin `at`, after that one."""
    if before:
        survival = chain.survival[np.uint64(at)]
        return survival * chain.forward[before, level] + (0 if level else 1 - survival)
    onset = onset_at(chain, at)
    return onset * chain.forward[0, level] if level else 1 - onset


@helper
def exp(x: Lanes) -> Lanes:
    """For x up to 0: the Taylor series of its 64th root, squared six times."""
    t = at_least(x, LOG_NEGLIGIBLE) * (1 / 64)
    t2 = t * t
    high = t * (1 / 120) + 1 / 24 + t2 * (t * (1 / 5040) + 1 / 720 + t2 * (1 / 40320))
    y = t + 1.0 + t2 * (t * (1 / 6) + 1 / 2 + t2 * high)
    for _ in range(6):
        y = y * y
    return y


@helper
def filter_forward(chain: HiddenChain, ratio: Array, counts: Array, low: int, high: int) -> None:
    """The probability α_i(k) of level k at bin i, given the ratios r = I / continuum so far.

    α_i(k) ∝ exp(−K_i (log g_k + r_i / g_k)) Σ_j α_{i−1}(j) P(j → k)
    """
    filtered = chain.filtered
    table = chain.forward
    for k in range(STATES):
        filtered[0, k] = transition(chain, chain.level[low - 1] if low else 0, k, low)
    ratios = ratio[low:high]
    count = counts[low:high]
    sublevels = chain.sublevel[low:high]
    alpha = load(filtered, 0)
    for row in range(ratios.size):
        scaled = load(chain.inverse_gains, sublevels[row]) * min(ratios[row], HIGHEST_RATIO)
        logs = (load(chain.log_gains, sublevels[row]) + scaled) * -count[row]
        store(filtered, row, exp(logs + -largest(logs)))
    for row in range(ratios.size):
        alpha = at_least(alpha * load(filtered, row), NEGLIGIBLE)
        store(filtered, row, alpha)
        if row + 1 < ratios.size:
            whole = total(alpha)
            quiet = filtered[row, 0]
            survival = chain.survival[low + row + 1]
            onset = onset_at(chain, low + row + 1)
            # What follows level 0 is divided by the survival, which multiplies the sum at the end.
            leaving = quiet * np.float32(onset / survival)
            staying = quiet * np.float32((1 - onset) / survival)
            staying += (whole - quiet) * np.float32(1 / survival - 1)
            # Four sums, so that none waits for the others.
            a = load(table, 0) * leaving + load(table, STATES) * staying
            b = load(table, 1) * filtered[row, 1]
            c = load(table, 2) * filtered[row, 2]
            d = load(table, 3) * filtered[row, 3]
            for j in range(4, STATES, 4):
                a = a + load(table, j) * filtered[row, j]
                b = b + load(table, j + 1) * filtered[row, j + 1]
                c = c + load(table, j + 2) * filtered[row, j + 2]
                d = d + load(table, j + 3) * filtered[row, j + 3]
            alpha = ((a + b) + (c + d)) * (survival / whole)


@helper
def sample_backward(
    chain: HiddenChain, rng: Generator, ratio: Array, counts: Array, low: int, high: int
) -> None:
    """Draw the levels that `filter_forward` has filtered, with P(k_i = k) ∝ α_i(k) P(k → k_{i+1}).

    Each sublevel then has a Metropolis step from its prior, whose ratio is the likelihood's.
    """
    filtered = chain.filtered
    level = chain.level
    sublevel = chain.sublevel
    for i in range(high - 1, low - 1, -1):
        row = i - low
        last = i + 1 == level.size
        after = STATES if last else level[i + 1]
        quiet = filtered[row, 0] * (1.0 if last else transition(chain, 0, after, i + 1))
        survival = np.float32(1) if last else chain.survival[i + 1]
        cut = load(chain.backward, STATES) * ((1 - survival) * (after == 0))
        onward = load(chain.backward, after) * survival + cut
        weights = load(filtered, row) * onward
        store(filtered, row, weights)
        raised = total(weights)
        left = rng.random() * (quiet + raised) - quiet
        k = 0
        while left > 0 and k < STATES - 1:
            k += 1
            left -= filtered[row, k]
        if left > 0:  # the total was rounded up. The last level could be wrong by many decades
            k = int(filtered[row, :STATES].argmax())
        level[i] = k
        chain.occupancy[i] += raised / (quiet + raised)

        new = pick(rng, SPLIT)
        old = sublevel[i]
        if k:
            change = INVERSE_GAINS[SPLIT * k + old] - INVERSE_GAINS[SPLIT * k + new]
            log_ratio = counts[i] * (SUBLEVELS[old] - SUBLEVELS[new] + ratio[i] * change)
            if log_ratio < -rng.standard_exponential():
                continue
        sublevel[i] = new


@helper
def draw_levels(
    chain: HiddenChain,
    rng: Generator,
    ratio: Array,
    counts: Array,
    threshold: float,
    low: int,
    high: int,
) -> None:
    """Update those chunks of these bins whose rate is above the threshold.

    The choice ignores the current levels, so it leaves the posterior alone.
    """
    rate = chain.rate
    first = low // CHUNK
    end = -(-high // CHUNK)
    while first < end:
        stop = limit = first
        if rate[first] > threshold:
            limit = min(first + LONGEST // CHUNK - pick(rng, SHORTENING), end)
        while stop < limit and rate[stop] > threshold:
            chain.updates[stop] += 1
            stop += 1
        if stop > first:
            start = max(first * CHUNK, low)
            finish = min(stop * CHUNK, high)
            filter_forward(chain, ratio, counts, start, finish)
            sample_backward(chain, rng, ratio, counts, start, finish)
        first = max(stop, first + 1)


@helper
def draw_onset(chain: HiddenChain, rng: Generator) -> None:
    """A Gibbs step: Beta(α + onsets, β + the other bins that follow level 0)."""
    onset = chain.onset[0]
    before = chain.level[:-1]
    after = chain.level[1:]
    listed = chain.listed[1:]
    trials = int(chain.listed[0] == 0)
    onsets = int(chain.listed[0] == 0 and chain.level[0] != 0)
    for i in range(after.size):
        free = (listed[i] == 0) & (before[i] == 0)
        trials += free
        onsets += free & (after[i] != 0)
    odds = rng.standard_gamma(onset.alpha + onsets) / rng.standard_gamma(
        onset.beta + trials - onsets
    )
    onset.probability = max(odds / (1 + odds), LEAST_ONSET)
