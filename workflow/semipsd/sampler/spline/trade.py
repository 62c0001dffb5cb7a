"""Moves of lines, with the continuum giving way to them.

A broad line's wings and the continuum under them can stand in for one another, so each holds the
other in place. Here the coefficients shift by the least-squares fit to what the line gives up. That
shift changes sign when the move is undone, and does not depend on the coefficients, so it needs
no Jacobian.
"""

import math

from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.sampler.draws import accept, pick, step
from semipsd.sampler.jit import helper
from semipsd.sampler.spline.continuum import (
    TAIL,
    Continuum,
    cubic,
    difference,
    drift,
    factorise,
    fill_curve,
    kick,
)
from semipsd.sampler.spline.lines import (
    HEIGHT_SCALE,
    HIGHEST,
    LOWEST,
    Lines,
    commit,
    fill_gain,
    fill_trial,
    propose,
    read,
    support,
)
from semipsd.sampler.whittle import vector_log


@helper
def prepare_trades(part: Continuum) -> None:
    """Between runs the local precisions are integrated out, so their slots are free."""
    part.precision[2:] = part.smoothing[0]
    factorise(part)


@helper
def give_way(part: Continuum, gain: Array, trial: Array, weight: float, c: Array) -> None:
    """Shift `c` by the smoothed least-squares fit to log(gain / trial)."""
    half, pull, velocity = part.scratch[1], part.scratch[2], part.scratch[3]
    half[:], pull[:] = 0.0, 0.0
    for i in range(gain.size):
        if trial[i] != gain[i]:
            j, b0, b1, b2, b3 = cubic(part.position[i])
            loss = weight * vector_log(gain[i] / trial[i])
            pull[j] += b0 * loss
            pull[j + 1] += b1 * loss
            pull[j + 2] += b2 * loss
            pull[j + 3] += b3 * loss
    kick(part.factor, pull, 1.0, half)
    drift(part.factor, half, 1.0, c, velocity)


@helper
def log_prior(part: Continuum, c: Array) -> float:
    """Normal for the level and the first slope, and Student-t for the second differences."""
    total = 0.0
    for j in range(c.size):
        square = part.precision[j] * difference(c, j) ** 2
        total -= square if j < 2 else (TAIL + 1) * vector_log(TAIL + square)
    return total / 2


@helper
def settle(
    part: Continuum,
    rng: Generator,
    gain: Array,
    trial: Array,
    log_ratio: float,
    power: Array,
    weight: float,
    curve: Array,
) -> bool:
    """Decide on a new gain, with the continuum's shift. If it is accepted, make that shift."""
    c = part.scratch[0]
    for j in range(c.size):
        c[j] = part.coefficients[j]
    give_way(part, gain, trial, weight, c)
    fill_curve(c, part.position, curve)
    change = 0.0
    for i in range(power.size):
        old = part.curve[i] * gain[i]
        shrink = old / (curve[i] * trial[i])
        change += vector_log(shrink) + power[i] / old * (1 - shrink)
    log_ratio += log_prior(part, c) - log_prior(part, part.coefficients)
    if not accept(rng, weight * change + log_ratio):
        return False
    for j in range(c.size):
        part.coefficients[j] = c[j]
    for i in range(power.size):
        part.curve[i] = curve[i]
    return True


@helper
def lift(lines: Lines, low: int, high: int, change: float) -> float:
    """Raise the log heights of the lines in these bins. Returns the log ratio of the priors."""
    table, log_ratio = lines.table, 0.0
    for row in range(lines.number[0]):
        if low <= table[row, 0] + 0.5 < high:
            table[row, 1] += change
            log_ratio -= change / HEIGHT_SCALE if LOWEST <= table[row, 1] <= HIGHEST else math.inf
    return log_ratio


@helper
def try_trade(
    part: Continuum,
    lines: Lines,
    rng: Generator,
    power: Array,
    weight: float,
    trial: Array,
    curve: Array,
) -> bool:
    """Any move of one line, or a lift of a line together with those that stand on its wings.

    `trial` and `curve` are scratch space, for the proposed gain and continuum.
    """
    if rng.random() < 0.75:
        proposal = propose(lines, rng)[1]
        if proposal[0] < 0:
            return False
        for i in range(power.size):
            trial[i] = lines.gain[i]
        low, high = fill_trial(lines, proposal, trial)
        if not settle(part, rng, lines.gain, trial, proposal[3], power, weight, curve):
            return False
        commit(lines, proposal, trial, low, high)
        return True

    if lines.number[0] == 0:
        return False
    low, high = support(read(lines.table, pick(rng, lines.number[0])), 0, power.size)
    change = step(rng, 1.0, 5.0)
    log_ratio = lift(lines, low, high, change)
    fill_gain(lines.table, lines.number[0], trial, 0)
    if not settle(part, rng, lines.gain, trial, log_ratio, power, weight, curve):
        lift(lines, low, high, -change)
        return False
    for i in range(power.size):
        lines.gain[i] = trial[i]
    return True
