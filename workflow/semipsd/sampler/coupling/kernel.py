"""One Gibbs sweep over a channel's regression, given the PSD of what it leaves.

With the design X, the weights W = K / S and the prior's precision P, complex coefficients are
CN(A⁻¹ b, A⁻¹), where A = XᴴWX + P and b = XᴴW y. Integrated out, they leave the log evidence

    bᴴ A⁻¹ b − log det A + log det P
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.sampler import banded
from semipsd.sampler.coupling.prior import MEMORY, SIZE, add_precision, draw_mixing
from semipsd.sampler.jit import kernel, routine

HYPER_MOVES = 12  # of a path's size and memory in a sweep. They cost far less than its bins
SHORTEST_STEP, STEP_RANGE = 0.04, 15  # in their quantiles, for posteriors of any width
RIDGE = 0.55  # the change in the size's quantile that makes up for one in the memory's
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
    quantiles: Array  # (path, 2)
    mixing: Array  # (path, coefficient)
    transfer: Array  # (source, bin)
    residual: Array


@routine
def log_evidence(precision: Array, score: Array) -> float:
    """bᴴ A⁻¹ b − log det A. The precision A becomes its factor L, and the score b becomes L⁻¹ b."""
    total = -banded.factorise(precision, precision.shape[1])
    banded.solve_lower(precision, precision.shape[1], score)
    for value in score:
        total += value.real**2 + value.imag**2
    return total


@routine
def draw_gaussian(factor: Array, whitened: Array, rng: Generator) -> None:
    """From what `log_evidence` left, `whitened` becomes a draw: L⁻ᴴ (L⁻¹ b + z), z ~ CN(0, I)."""
    for j in range(whitened.size):
        whitened[j] += complex(rng.standard_normal(), rng.standard_normal()) * math.sqrt(0.5)
    banded.solve_upper(factor, factor.shape[1], whitened)


@kernel
def sweep(state: RegressionState, data: Array, weights: Array, rng: Generator) -> None:
    """`data` has a row for each source, and then the channel's. `weights` are K / S."""
    paths, residual, transfer = len(state.splines), state.residual, state.transfer
    for i in range(residual.size):
        residual[i] = data[-1, i]
    transfer[:] = 0
    for piece in range(len(state.pieces)):
        take_line(state, data, piece, 1.0)

    gram, score = normal_equations(state, data, weights)
    for path in range(paths):
        move_path(state, path, gram, score, rng)
    if paths > 1:  # sources that are coherent with each other would move slowly one at a time
        draw_together(state, gram, score, rng)
    for path in range(paths):
        draw_mixing(state.splines[path], state.quantiles[path], state.mixing[path], rng)
        take_path(state, data, path)

    precision = np.zeros((len(transfer), len(transfer) + 1), np.complex128)
    for piece in range(len(state.pieces)):
        take_line(state, data, piece, -1.0)
        draw_line(state, data, weights, piece, precision, rng)
        take_line(state, data, piece, 1.0)


@routine
def take_path(state: RegressionState, data: Array, path: int) -> None:
    """Add it to the transfer function, and take what it explains from the residual."""
    source, c, b = state.sources[path], state.splines[path], state.basis
    for m in range(state.knots.size - 1):
        c0, c1, c2, c3 = c[m], c[m + 1], c[m + 2], c[m + 3]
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
def normal_equations(state: RegressionState, data: Array, weights: Array) -> tuple[Array, Array]:
    """XᴴWX and XᴴW r of the splines: gram[t, m, s, d] couples coefficient m of path t with
    coefficient m − d of path s, and score[t, m] is the projection on the first."""
    (paths, size), knots, basis = state.splines.shape, state.knots, state.basis
    gram = np.zeros((paths, size, paths, 4), np.complex128)
    score = np.zeros((paths, size), np.complex128)
    widest = max([knots[m + 1] - knots[m] for m in range(knots.size - 1)])
    seen = np.empty((paths + 1, widest), np.complex128)
    real, imag = np.empty(widest), np.empty(widest)
    for m in range(knots.size - 1):
        low, high = knots[m], knots[m + 1]
        for i in range(high - low):
            seen[paths, i] = state.residual[low + i]
            for t in range(paths):
                seen[t, i] = state.shapes[t, low + i] * data[state.sources[t], low + i]
        for t in range(paths):
            for s in range(t, paths + 1):
                for i in range(high - low):
                    product = seen[t, i].conjugate() * seen[s, i]
                    real[i] = weights[low + i] * product.real
                    imag[i] = weights[low + i] * product.imag
                for a in range(4):
                    one = basis[a, low:high]
                    for b in range(1 if s == paths else a + 1):
                        other, x, y = basis[b, low:high], 0.0, 0.0
                        for i in range(one.size):
                            both = one[i] if s == paths else one[i] * other[i]
                            x, y = x + both * real[i], y + both * imag[i]
                        if s == paths:
                            score[t, m + a] += complex(x, y)
                        else:
                            gram[t, m + a, s, a - b] += complex(x, y)
                            gram[s, m + a, t, a - b] += complex(x, -y) * (s != t)
    return gram, score


@kernel
def move_path(state: RegressionState, path: int, gram: Array, score: Array, rng: Generator) -> None:
    """Metropolis steps in a path's size and memory, by the ratio of evidences. Then its draw."""
    (paths, size), c, quantiles = state.splines.shape, state.splines, state.quantiles[path]
    own = score[path].copy()
    for other in range(paths):
        for m in range(size * (other != path)):
            for d in range(min(m + 1, 4)):
                own[m] -= gram[path, m, other, d] * c[other, m - d]
                own[m - d] -= gram[path, m, other, d] * c[other, m] * (d > 0)

    current, trial = -np.inf, quantiles.copy()
    factor, solved = gram[path, :, path].copy(), own.copy()
    for move in range(HYPER_MOVES + 1):
        step = SHORTEST_STEP * STEP_RANGE ** rng.random() * (2 * rng.random() - 1)
        along = step * (move % 2) * 2  # smooth curves fix little but the size of the innovations
        across = step * (1 - move % 2) * (move > 0)  # the first pass judges the present quantiles
        trial[SIZE] = (quantiles[SIZE] + across + RIDGE * along) % 1
        trial[MEMORY] = (quantiles[MEMORY] + along) % 1
        precision, vector = gram[path, :, path].copy(), own.copy()
        proposed = add_precision(precision, 1, trial, state.mixing[path])
        proposed += log_evidence(precision, vector)
        if proposed > current - rng.standard_exponential():
            current, factor, solved = proposed, precision, vector
            quantiles[SIZE], quantiles[MEMORY] = trial[SIZE], trial[MEMORY]
    draw_gaussian(factor, solved, rng)
    for m in range(size):
        c[path, m] = solved[m]


@kernel
def draw_together(state: RegressionState, gram: Array, score: Array, rng: Generator) -> None:
    """With the paths' coefficients interleaved, the precision is still banded."""
    paths, size = state.splines.shape
    precision = np.zeros((size * paths, 4 * paths), np.complex128)
    vector = np.empty(size * paths, np.complex128)
    for t in range(paths):
        for m in range(size):
            vector[m * paths + t] = score[t, m]
            for s in range(paths):
                for d in range(int(s > t), 4):
                    precision[m * paths + t, d * paths + t - s] = gram[t, m, s, d]
    for t in range(paths):
        add_precision(precision[t:], paths, state.quantiles[t], state.mixing[t])
    log_evidence(precision, vector)
    draw_gaussian(precision, vector, rng)
    for t in range(paths):
        for m in range(size):
            state.splines[t, m] = vector[m * paths + t]


@routine
def draw_line(
    state: RegressionState,
    data: Array,
    weights: Array,
    piece: int,
    precision: Array,
    rng: Generator,
) -> None:
    """Whether this piece of the sources' lines reaches the channel, and how.

    The prior is a spike at zero and a slab CN(0, I) of probability p, so the odds of the slab are
    p exp(log evidence) / (1 − p).
    """
    line, shapes = state.lines[piece], state.line_shapes
    for t in range(line.size):
        line[t] = 0
        for d in range(line.size):
            precision[t, d] = 1.0 if d == 0 else 0.0
        for i in range(state.pieces[piece, 0], state.pieces[piece, 1]):
            weighted = weights[i] * shapes[t, i] * data[t, i].conjugate()
            line[t] += weighted * state.residual[i]
            for d in range(t + 1):
                precision[t, d] += weighted * shapes[t - d, i] * data[t - d, i]
    probability = state.probabilities[piece]
    odds = probability * math.exp(min(log_evidence(precision, line), LARGEST_LOG_ODDS))
    draw_gaussian(precision, line, rng)
    if rng.random() * (odds + 1 - probability) > odds:
        for t in range(line.size):
            line[t] = 0
