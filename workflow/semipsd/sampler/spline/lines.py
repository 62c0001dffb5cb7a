"""Spectral lines, by reversible jumps. They multiply the continuum by 1 + Σ lines.

A line is a Lorentzian that is brought smoothly to zero at its `reach`, so that a move touches
only its own bins. Places and widths are in bins; heights are relative to the continuum.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.sampler.draws import accept, pick, step
from semipsd.sampler.jit import helper
from semipsd.sampler.whittle import vector_log

# Place, log height, log half-width, and the log of the reach in half-widths.
Line = tuple[float, float, float, float]
NO_LINE = (0.0, -math.inf, 0.0, 0.0)
# The table's row, its line before and after, and the log ratio of all but the likelihood.
Proposal = tuple[int, Line, Line, float]
IMPOSSIBLE = (-1, NO_LINE, NO_LINE, 0.0)
BIRTH, DEATH, RESHAPE = range(3)

# The prior. Log width and log reach are uniform, and log height is exponential above its floor.
ODDS = 0.6  # of one more line: their number is geometric
LOWEST, HEIGHT_SCALE, HIGHEST = math.log(2.0), 3.0, math.log(1e13)
NARROWEST = math.log(0.1)
SHORTEST, LONGEST = math.log(3.0), math.log(400.0)


class Lines(NamedTuple):
    table: Array  # a Line in each of the first `number` rows
    number: Array  # one integer
    widest: float
    prior: Array  # the probability that a line lies in each bin
    births: Array  # the cumulative probability that one is proposed there
    heights: Array  # the log height that half of those proposals aim at
    gain: Array  # 1 + Σ lines at each bin


@helper
def read(table: Array, row: int) -> Line:
    return table[row, 0], table[row, 1], table[row, 2], table[row, 3]


@helper
def write(table: Array, row: int, line: Line) -> None:
    table[row, 0], table[row, 1], table[row, 2], table[row, 3] = line


@helper
def support(line: Line, first: int, last: int) -> tuple[int, int]:
    """The bins that a line touches, among those from `first` up to `last`."""
    reach = math.exp(line[2] + line[3])
    low = min(max(math.ceil(line[0] - reach), first), last)
    return low, max(min(math.floor(line[0] + reach) + 1, last), low)


@helper
def add(line: Line, sign: float, out: Array, first: int) -> None:
    """Add a line to `out`, which starts at bin `first`."""
    low, high = support(line, first, first + out.size)
    height, sharpness, cutoff = sign * math.exp(line[1]), math.exp(-line[2]), math.exp(-2 * line[3])
    inside, start = out[low - first : high - first], low - line[0]
    for i in range(inside.size):
        square = ((start + np.int32(i)) * sharpness) ** 2
        inside[i] += height * (1 - square * cutoff) ** 2 / (1 + square)


@helper
def fill_gain(table: Array, count: int, out: Array, first: int) -> None:
    out[:] = 1.0
    for row in range(count):
        add(read(table, row), 1.0, out, first)


@helper
def log_birth_ratio(lines: Lines, line: Line) -> float:
    """Prior over proposal. Width and reach are drawn from their priors, so drop out."""
    at = int(line[0] + 0.5)
    prior = math.exp((LOWEST - line[1]) / HEIGHT_SCALE) / HEIGHT_SCALE
    height = (prior + math.exp(-abs(line[1] - lines.heights[at])) / 2) / 2
    place = lines.births[at + 1] - lines.births[at]
    return math.log(ODDS * lines.prior[at] * prior / (place * height))


@helper
def birth(lines: Lines, rng: Generator) -> Proposal:
    place = np.searchsorted(lines.births[1:-1], rng.random()) + rng.random() - 0.5
    if rng.random() < 0.5:
        height = LOWEST + HEIGHT_SCALE * rng.standard_exponential()
    else:
        height = lines.heights[int(place + 0.5)] + rng.laplace(0.0, 1.0)
    line = (
        place,
        height,
        NARROWEST + (lines.widest - NARROWEST) * rng.random(),
        SHORTEST + (LONGEST - SHORTEST) * rng.random(),
    )
    if lines.number[0] == len(lines.table) or not LOWEST <= height <= HIGHEST:
        return IMPOSSIBLE
    return lines.number[0], NO_LINE, line, log_birth_ratio(lines, line)


@helper
def reshape(lines: Lines, row: int, rng: Generator) -> Proposal:
    old = read(lines.table, row)
    place, height, width, reach = old
    kind, change = pick(rng, 5), step(rng, 0.7, 3.0)
    if kind == 0:
        place += change * max(math.exp(width), 0.5)
    elif kind == 1:
        height += change
    elif kind == 2:
        reach += change
    else:  # a new width, keeping the area or else the wings
        width, height, reach = width + change, height - (kind - 2) * change, reach - change
    if not (
        -0.5 < place < lines.gain.size - 0.5
        and LOWEST <= height <= HIGHEST
        and NARROWEST <= width <= lines.widest
        and SHORTEST <= reach <= LONGEST
    ):
        return IMPOSSIBLE
    log_ratio = math.log(lines.prior[int(place + 0.5)] / lines.prior[int(old[0] + 0.5)])
    return row, old, (place, height, width, reach), log_ratio - (height - old[1]) / HEIGHT_SCALE


@helper
def propose(lines: Lines, rng: Generator) -> tuple[int, Proposal]:
    """The kind of move, and the move."""
    kind = min(pick(rng, 4), RESHAPE)
    if kind == BIRTH:
        return kind, birth(lines, rng)
    if lines.number[0] == 0:
        return kind, IMPOSSIBLE
    row = pick(rng, lines.number[0])
    if kind == RESHAPE:
        return kind, reshape(lines, row, rng)
    line = read(lines.table, row)
    return kind, (row, line, NO_LINE, -log_birth_ratio(lines, line))


@helper
def fill_trial(lines: Lines, proposal: Proposal, spare: Array) -> tuple[int, int]:
    """Write the proposed gain to the bins where it differs, and return their range."""
    _, old, new, _ = proposal
    low, high = support(new if old[1] < LOWEST else old, 0, spare.size)
    if new[1] >= LOWEST:
        new_low, new_high = support(new, 0, spare.size)
        low, high = min(low, new_low), max(high, new_high)
    gain, trial = lines.gain[low:high], spare[low:high]
    for i in range(gain.size):
        trial[i] = gain[i]
    if new[1] >= LOWEST:
        add(new, 1.0, trial, low)
    if old[1] >= LOWEST:
        add(old, -1.0, trial, low)
    return low, high


@helper
def commit(lines: Lines, proposal: Proposal, spare: Array, low: int, high: int) -> None:
    row, _, new, _ = proposal
    gain, trial, last = lines.gain[low:high], spare[low:high], lines.number[0] - 1
    for i in range(gain.size):
        gain[i] = trial[i]
    if new[1] >= LOWEST:
        write(lines.table, row, new)
        lines.number[0] = max(last, row) + 1
    else:
        write(lines.table, row, read(lines.table, last))
        write(lines.table, last, (0.0, 0.0, 0.0, 0.0))
        lines.number[0] = last


@helper
def try_line(
    lines: Lines, proposal: Proposal, rng: Generator, power: Array, weight: float, spare: Array
) -> bool:
    """Decide on a move with the continuum held still. `power` is relative to the continuum."""
    if proposal[0] < 0:
        return False
    low, high = fill_trial(lines, proposal, spare)
    gain, trial, inside = lines.gain[low:high], spare[low:high], power[low:high]
    change = 0.0
    for i in range(gain.size):
        shrink = gain[i] / trial[i]
        change += vector_log(shrink) + inside[i] / gain[i] * (1 - shrink)
    if not accept(rng, weight * change + proposal[3]):
        return False
    commit(lines, proposal, spare, low, high)
    return True
