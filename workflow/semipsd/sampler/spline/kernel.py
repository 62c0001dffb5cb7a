"""The spline model's sweep, and its PSD from stored draws.

A draw is a row of: the number of lines, the overall precision, the coefficients, the lines.
"""

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.sampler.jit import kernel
from semipsd.sampler.spline.continuum import Continuum, fill_curve, try_run
from semipsd.sampler.spline.lines import Lines, fill_gain, propose, try_line
from semipsd.sampler.spline.trade import prepare_trades, try_trade

MOVES = ("birth", "death", "reshape", "trade", "continuum", "run")
TRADE, CONTINUUM, RUN = range(3, len(MOVES))


@kernel
def advance(
    continuum: Continuum,
    lines: Lines,
    rng: Generator,
    power: Array,
    weight: float,
    line_moves: int,
    trades: int,
    steps: int,
    draws: Array,
    tally: Array,
) -> None:
    """Fill each row of `draws` after moves of the lines, and a run of the continuum's steps."""
    relative, spare = np.empty(power.size), np.empty(power.size)
    size = continuum.coefficients.size
    for row in range(len(draws)):
        for i in range(power.size):
            relative[i] = power[i] / continuum.curve[i]
        for _ in range(line_moves):
            move, proposal = propose(lines, rng)
            tally[move, 0] += try_line(lines, proposal, rng, relative, weight, spare)
            tally[move, 1] += 1
        if trades:
            prepare_trades(continuum)
        for _ in range(trades):
            tally[TRADE, 0] += try_trade(continuum, lines, rng, power, weight, spare, relative)
            tally[TRADE, 1] += 1
        fill_gain(lines.table, lines.number[0], lines.gain, 0)  # afresh, against rounding

        for i in range(power.size):
            relative[i] = power[i] / lines.gain[i]
        accepted, kept = try_run(continuum, rng, relative, weight, steps, spare)
        tally[CONTINUUM, 0] += accepted
        tally[CONTINUUM, 1] += steps
        tally[RUN, 0] += kept
        tally[RUN, 1] += 1

        draws[row, 0], draws[row, 1] = lines.number[0], continuum.smoothing[0]
        for j in range(size):
            draws[row, 2 + j] = continuum.coefficients[j]
        for j, value in enumerate(lines.table.flat):
            draws[row, 2 + size + j] = value


@kernel
def spectra(draws: Array, size: int, position: Array, first: int) -> Array:
    """Each draw's PSD at these positions, of which the first is bin `first`."""
    out, gain = np.empty((len(draws), position.size)), np.empty(position.size)
    for d in range(len(draws)):
        fill_curve(draws[d, 2 : 2 + size], position, out[d])
        fill_gain(draws[d, 2 + size :].reshape(-1, 4), int(draws[d, 0]), gain, first)
        for i in range(gain.size):
            out[d, i] *= gain[i]
    return out
