"""One Gibbs sweep over a channel's regression, given the PSD of what it leaves."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.components.coupling.gaussian import (
    draw_bordered,
    draw_gaussian,
    inner,
    log_border_evidence,
    log_evidence,
)
from semipsd.components.coupling.prior import MEMORY, SIZE, add_precision, draw_mixing
from semipsd.components.coupling.proposals import propose
from semipsd.core.arrays import Array
from semipsd.kernels.jit import kernel, routine

# Of a path's size and memory in a sweep. They cost less than its bins, unless the border is wide.
FEWEST_MOVES = 2
MOST_MOVES = 12
LARGEST_LOG_ODDS = 700.0  # exp overflows a little beyond it


class RegressionState(NamedTuple):
    """The fields of a `Regression`, and then what a chain changes."""

    sources: Array
    shapes: Array
    line_shapes: Array
    pieces: Array
    probabilities: Array
    knots: Array  # the first bin of each interval, and the number of bins
    basis: Array  # (4, bin): the B-splines that are non-zero there
    splines: Array  # (path, coefficient)
    lines: Array  # (piece, source)
    fractions: Array  # their prior is CN(0, I)
    quantiles: Array  # (path, 2)
    visits: Array  # (path, cell, cell): a histogram of those in burn-in, to propose from
    mixing: Array  # (path, coefficient)
    transfer: Array  # (source, bin)
    residual: Array


class Equations(NamedTuple):
    """XᴴWX and XᴴW r. Coefficient m of path t is coupled to coefficient m − d of path s by
    gram[t, m, s, d], and to fraction c by border[c, t, m]."""

    gram: Array
    score: Array  # (path, coefficient)
    border: Array
    corner: Array  # the fractions' own precision, stored as a banded matrix
    corner_score: Array


@kernel
def sweep(
    state: RegressionState,
    data: Array,
    columns: Array,
    dense: Array,
    rng: Generator,
) -> None:
    """Update a regression. `data` has a row for each source and then the channel, times √W.

    `columns` are the fractions' part of the design, and `dense` is their Gram matrix. They are
    left out of the state's transfer functions and residual.
    """
    paths = len(state.splines)
    residual = state.residual
    transfer = state.transfer
    for i in range(residual.size):
        residual[i] = data[-1, i]
    transfer[:] = 0
    for piece in range(len(state.pieces)):
        take_line(state, data, piece, 1.0)

    equations = normal_equations(state, data, columns, dense)
    moves = min(max(2 * residual.size // (len(columns) ** 2 + 1), FEWEST_MOVES), MOST_MOVES)
    for path in range(paths):
        move_path(state, path, equations, moves, rng)
    if paths > 1:  # sources that are coherent with each other would move slowly one at a time
        draw_together(state, equations, rng)
    for path in range(paths):
        draw_mixing(state.splines[path], state.quantiles[path], state.mixing[path], rng)
        take_path(state, data, path)

    precision = np.zeros((len(transfer), len(transfer) + 1), np.complex128)
    for piece in range(len(state.pieces)):
        take_line(state, data, piece, -1.0)
        draw_line(state, data, columns, piece, precision, rng)
        take_line(state, data, piece, 1.0)


@routine
def take_path(state: RegressionState, data: Array, path: int) -> None:
    """Add it to the transfer function, and take what it explains from the residual."""
    source = state.sources[path]
    c = state.splines[path]
    b = state.basis
    for m in range(state.knots.size - 1):
        c0 = c[m]
        c1 = c[m + 1]
        c2 = c[m + 2]
        c3 = c[m + 3]
        for i in range(np.uint64(state.knots[m]), np.uint64(state.knots[m + 1])):
            real = b[0, i] * c0.real + b[1, i] * c1.real + b[2, i] * c2.real + b[3, i] * c3.real
            imag = b[0, i] * c0.imag + b[1, i] * c1.imag + b[2, i] * c2.imag + b[3, i] * c3.imag
            value = complex(real, imag) * state.shapes[path, i]
            state.transfer[source, i] += value
            state.residual[i] -= value * data[source, i]


@routine
def take_line(state: RegressionState, data: Array, piece: int, sign: float) -> None:
    for source in range(len(state.transfer)):
        for i in range(state.pieces[piece, 0], state.pieces[piece, 1]):
            value = sign * state.lines[piece, source] * state.line_shapes[source, i]
            state.transfer[source, i] += value
            state.residual[i] -= value * data[source, i]


@kernel
def normal_equations(
    state: RegressionState, data: Array, columns: Array, dense: Array
) -> Equations:
    (paths, size) = state.splines.shape
    knots = state.knots
    basis = state.basis
    count = len(columns)
    gram = np.zeros((paths, size, paths, 4), np.complex128)
    projections = np.zeros((count + 1, paths, size), np.complex128)  # of the columns and residual
    widest = max([knots[m + 1] - knots[m] for m in range(knots.size - 1)])
    seen = np.empty((paths, widest), np.complex128)
    real = np.empty(widest)
    imag = np.empty(widest)
    for m in range(knots.size - 1):
        low = knots[m]
        high = knots[m + 1]
        for t in range(paths):
            for i in range(high - low):
                seen[t, i] = state.shapes[t, low + i] * data[state.sources[t], low + i]
        for t in range(paths):
            for s in range(t, paths):
                products(seen[t], seen[s, : high - low], real, imag)
                for a in range(4):
                    for b in range(a + 1):
                        one = basis[a, low:high]
                        other = basis[b, low:high]
                        x = 0.0
                        y = 0.0
                        for i in range(one.size):
                            x = x + one[i] * other[i] * real[i]
                            y = y + one[i] * other[i] * imag[i]
                        gram[t, m + a, s, a - b] += complex(x, y)
                        gram[s, m + a, t, a - b] += complex(x, -y) * (s != t)
            for c in range(count + 1):
                column = columns[c, low:high] if c < count else state.residual[low:high]
                products(seen[t], column, real, imag)
                for a in range(4):
                    one = basis[a, low:high]
                    x = 0.0
                    y = 0.0
                    for i in range(one.size):
                        x = x + one[i] * real[i]
                        y = y + one[i] * imag[i]
                    projections[c, t, m + a] += complex(x, y)

    corner = np.zeros((count, count + 1), np.complex128)
    score = np.zeros(count, np.complex128)
    for c in range(count):
        score[c] = inner(columns[c], state.residual)
        for d in range(c + 1):
            corner[c, d] = dense[c, c - d] + (d == 0)
    return Equations(gram, projections[count], projections[:count], corner, score)


@routine
def products(first: Array, second: Array, real: Array, imag: Array) -> None:
    """Write the two parts of conj(first) second apart, so that their sums are vectorised."""
    for i in range(second.size):
        product = first[i].conjugate() * second[i]
        real[i], imag[i] = product.real, product.imag


@kernel
def move_path(
    state: RegressionState, path: int, equations: Equations, moves: int, rng: Generator
) -> None:
    """Move a path's size and memory by the ratio of evidences, and then draw the path.

    The fractions are integrated out and drawn with it, as they could stand for its broad shape.
    """
    (paths, size) = state.splines.shape
    c = state.splines
    quantiles = state.quantiles[path]
    gram = equations.gram
    score = equations.score[path].copy()
    pull = equations.corner_score.copy()
    for other in range(paths):
        for m in range(size * (other != path)):
            for d in range(min(m + 1, 4)):
                score[m] -= gram[path, m, other, d] * c[other, m - d]
                score[m - d] -= gram[path, m, other, d] * c[other, m] * (d > 0)
        for k in range(pull.size * (other != path)):
            pull[k] -= inner(equations.border[k, other], c[other])

    given = (
        gram[path, :, path].copy(),
        score,
        equations.border[:, path].copy(),
        equations.corner,
        pull,
    )
    current = -np.inf
    trial = quantiles.copy()
    kept = given
    for move in range(moves + 1):
        # The first pass judges the present quantiles.
        log_ratio = propose(quantiles, trial, state.visits[path], move, rng) if move else 0.0
        own = given[0].copy(), given[1].copy(), given[2].copy(), given[3].copy(), given[4].copy()
        proposed = add_precision(own[0], 1, trial, state.mixing[path])
        proposed += log_evidence(own[0], own[1]) + log_border_evidence(*own)
        if proposed + log_ratio > current - rng.standard_exponential():
            current = proposed
            kept = own
            quantiles[SIZE], quantiles[MEMORY] = trial[SIZE], trial[MEMORY]
    factor, spline, border, corner, fractions = kept
    draw_bordered(factor, spline, border, corner, fractions, rng)
    for m in range(size):
        c[path, m] = spline[m]
    for k in range(fractions.size):
        state.fractions[k] = fractions[k]


@kernel
def draw_together(state: RegressionState, equations: Equations, rng: Generator) -> None:
    """Draw all the paths at once. With their coefficients interleaved, the precision is banded."""
    (paths, size) = state.splines.shape
    fractions = state.fractions
    precision = np.zeros((size * paths, 4 * paths), np.complex128)
    vector = np.empty(size * paths, np.complex128)
    border = np.empty((fractions.size, size * paths), np.complex128)
    corner = equations.corner.copy()
    for k in range(fractions.size):
        fractions[k] = equations.corner_score[k]
    for t in range(paths):
        for m in range(size):
            vector[m * paths + t] = equations.score[t, m]
            for k in range(fractions.size):
                border[k, m * paths + t] = equations.border[k, t, m]
            for s in range(paths):
                for d in range(int(s > t), 4):
                    precision[m * paths + t, d * paths + t - s] = equations.gram[t, m, s, d]
    for t in range(paths):
        add_precision(precision[t:], paths, state.quantiles[t], state.mixing[t])
    log_evidence(precision, vector)
    log_border_evidence(precision, vector, border, corner, fractions)
    draw_bordered(precision, vector, border, corner, fractions, rng)
    for t in range(paths):
        for m in range(size):
            state.splines[t, m] = vector[m * paths + t]


@routine
def draw_line(
    state: RegressionState,
    data: Array,
    columns: Array,
    piece: int,
    precision: Array,
    rng: Generator,
) -> None:
    """Draw whether this piece of the sources' lines reaches the channel, and how.

    The prior is a spike at zero and a slab CN(0, I) of probability p, so the odds of the slab are
    p exp(log evidence) / (1 − p).
    """
    line = state.lines[piece]
    shapes = state.line_shapes
    for t in range(line.size):
        line[t] = 0
        for d in range(line.size):
            precision[t, d] = 1.0 if d == 0 else 0.0
    for i in range(state.pieces[piece, 0], state.pieces[piece, 1]):
        left = state.residual[i]
        for c in range(len(columns)):
            left -= state.fractions[c] * columns[c, i]
        for t in range(line.size):
            weighted = shapes[t, i] * data[t, i].conjugate()
            line[t] += weighted * left
            for d in range(t + 1):
                precision[t, d] += weighted * shapes[t - d, i] * data[t - d, i]
    probability = state.probabilities[piece]
    odds = probability * math.exp(min(log_evidence(precision, line), LARGEST_LOG_ODDS))
    draw_gaussian(precision, line, rng)
    if rng.random() * (odds + 1 - probability) > odds:
        for t in range(line.size):
            line[t] = 0
