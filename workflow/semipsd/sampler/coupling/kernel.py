"""One Gibbs sweep over a channel's regression, given the PSD of what it leaves."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.sampler.coupling import banded
from semipsd.sampler.coupling.prior import add_precision, draw_firmness
from semipsd.sampler.jit import kernel, routine

KNOB_MOVES = 12
RIDGE = 0.55  # the turn of the size's knob that makes up for one of the memory's


class State(NamedTuple):
    """The fields of a `Regression`, and then what a chain changes."""

    sources: Array
    shapes: Array
    line_shapes: Array
    pieces: Array
    chances: Array
    knots: Array  # the first bin of each interval, and the number of bins
    basis: Array  # (4, bin): the B-splines that are non-zero there
    splines: Array  # (path, coefficient)
    lines: Array  # (piece, source)
    knobs: Array  # (path, 2)
    firmness: Array  # (path, coefficient)
    transfer: Array  # (source, bin)
    residual: Array


@kernel
def sweep(state: State, data: Array, weights: Array, rng: Generator) -> None:
    """`data` has a row for each source, and then the channel's. `weights` are inverse variances."""
    paths, residual, transfer = len(state.splines), state.residual, state.transfer
    for i in range(residual.size):
        residual[i] = data[-1, i]
    transfer[:] = 0
    for piece in range(len(state.pieces)):
        take_line(state, data, piece, 1.0)

    gram, pull = normal_equations(state, data, weights)
    for path in range(paths):
        move_path(state, path, gram, pull, rng)
    if paths > 1:  # sources that are coherent with each other would move slowly one at a time
        draw_together(state, gram, pull, rng)
    for path in range(paths):
        draw_firmness(state.splines[path], state.knobs[path], state.firmness[path], rng)
        take_path(state, data, path)

    band = np.empty((len(transfer), len(transfer)), np.complex128)
    for piece in range(len(state.pieces)):
        take_line(state, data, piece, -1.0)
        draw_line(state, data, weights, piece, band, rng)
        take_line(state, data, piece, 1.0)


@routine
def take_path(state: State, data: Array, path: int) -> None:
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
def take_line(state: State, data: Array, piece: int, sign: float) -> None:
    for source in range(len(state.transfer)):
        for i in range(state.pieces[piece, 0], state.pieces[piece, 1]):
            value = sign * state.lines[piece, source] * state.line_shapes[source, i]
            state.transfer[source, i] += value
            state.residual[i] -= value * data[source, i]


@kernel
def normal_equations(state: State, data: Array, weights: Array) -> tuple[Array, Array]:
    """Of the splines, for the residual: gram[t, m, s, d] couples coefficient m of path t with
    coefficient m − d of path s, and pull[t, m] is the projection on the first."""
    (paths, size), knots, basis = state.splines.shape, state.knots, state.basis
    gram = np.zeros((paths, size, paths, 4), np.complex128)
    pull = np.zeros((paths, size), np.complex128)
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
                            pull[t, m + a] += complex(x, y)
                        else:
                            gram[t, m + a, s, a - b] += complex(x, y)
                            gram[s, m + a, t, a - b] += complex(x, -y) * (s != t)
    return gram, pull


@kernel
def move_path(state: State, path: int, gram: Array, pull: Array, rng: Generator) -> None:
    """Its size and memory with its coefficients integrated out, and then those."""
    (paths, size), c, knobs = state.splines.shape, state.splines, state.knobs[path]
    own = pull[path].copy()
    for other in range(paths):
        for m in range(size * (other != path)):
            for d in range(min(m + 1, 4)):
                own[m] -= gram[path, m, other, d] * c[other, m - d]
                own[m - d] -= gram[path, m, other, d] * c[other, m] * (d > 0)

    current, trial = -np.inf, knobs.copy()
    factor, solved = gram[path, :, path].copy(), own.copy()
    for move in range(KNOB_MOVES + 1):
        step = 0.04 * 15 ** rng.random() * (2 * rng.random() - 1)
        along = step * (move % 2) * 2  # smooth curves fix little but the size of the innovations
        across = step * (1 - move % 2) * (move > 0)  # the first pass judges the present knobs
        trial[0], trial[1] = (knobs[0] + across + RIDGE * along) % 1, (knobs[1] + along) % 1
        band, vector = gram[path, :, path].copy(), own.copy()
        proposed = add_precision(band, 1, trial, state.firmness[path])
        proposed += banded.factorise(band, vector)
        if proposed > current - rng.standard_exponential():
            current, factor, solved = proposed, band, vector
            knobs[0], knobs[1] = trial[0], trial[1]
    banded.draw(factor, solved, rng)
    for m in range(size):
        c[path, m] = solved[m]


@kernel
def draw_together(state: State, gram: Array, pull: Array, rng: Generator) -> None:
    """With the paths' coefficients interleaved, the precision is still banded."""
    paths, size = state.splines.shape
    band = np.zeros((size * paths, 4 * paths), np.complex128)
    vector = np.empty(size * paths, np.complex128)
    for t in range(paths):
        for m in range(size):
            vector[m * paths + t] = pull[t, m]
            for s in range(paths):
                for d in range(int(s > t), 4):
                    band[m * paths + t, d * paths + t - s] = gram[t, m, s, d]
    for t in range(paths):
        add_precision(band[t:], paths, state.knobs[t], state.firmness[t])
    banded.factorise(band, vector)
    banded.draw(band, vector, rng)
    for t in range(paths):
        for m in range(size):
            state.splines[t, m] = vector[m * paths + t]


@routine
def draw_line(
    state: State, data: Array, weights: Array, piece: int, band: Array, rng: Generator
) -> None:
    """Whether this piece of the sources' lines reaches the channel, and how. Priors are normal."""
    line, shapes = state.lines[piece], state.line_shapes
    for t in range(line.size):
        line[t] = 0
        for d in range(line.size):
            band[t, d] = 1.0 if d == 0 else 0.0
        for i in range(state.pieces[piece, 0], state.pieces[piece, 1]):
            weighted = weights[i] * shapes[t, i] * data[t, i].conjugate()
            line[t] += weighted * state.residual[i]
            for d in range(t + 1):
                band[t, d] += weighted * shapes[t - d, i] * data[t - d, i]
    chance = state.chances[piece]
    odds = chance * math.exp(min(banded.factorise(band, line), 700.0))
    banded.draw(band, line, rng)
    if rng.random() * (odds + 1 - chance) > odds:
        for t in range(line.size):
            line[t] = 0
