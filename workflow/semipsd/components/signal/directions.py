"""Moves of a basis's direction, polarisation angle, arrival and size, under known PSDs.

Detector d sees Σ_p F_dp X_p β, at the time t − n·r_d / c. So the products of `coefficients.py` are

    G = Σ_d Σ_pq F_dp F_dq G_dpq,    b = Σ_d Σ_p F_dp b_dp(t − n·r_d / c),

whose parts are tabulated, and the coefficients β are integrated out. The antenna factors F are
scaled so that tr G is the same from every direction, which puts the prior on the network's SNR.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.components.sky import ANGLE, antenna_factors, cubic_weights, propose_direction
from semipsd.components.sky import step_of_any_size as any_step
from semipsd.core.arrays import Array
from semipsd.kernels.jit import helper, kernel, routine
from semipsd.kernels.variates import accept, pick

SHIFT = 4  # A state has the direction and the angle, the arrival at the geocentre,
PLACE = 5  # and the place of the size s on its grid.
# The moves' cumulative shares. The rest turn the direction, with or without the angle.
TIME_STEPS = 0.1
JUMPS = 0.17
SIZES = 0.27
ANGLES = 0.4
LONGEST_TIME_STEP = 30  # cells
LONGEST_SIZE_STEP = 12  # places


class Antennas(NamedTuple):
    """The detectors, in a frame that turns with the Earth."""

    positions: Array  # (detector, 3), in light-seconds
    tensors: Array  # (detector, 3, 3)
    shares: Array  # (detector, polarisation, polarisation): tr G_dpq, or zeros for no scaling


class Tables(NamedTuple):
    grams: Array  # (detector, polarisation, polarisation, vector, vector)
    projections: Array  # (detector, cell, polarisation, vector), at the centres of cells of time
    chances: Array  # (detector, cell): their cumulative probability, by that detector alone
    reach: float  # The cells span this time either side,
    window: float  # and the arrival at the geocentre spans this.
    variances: Array  # the grid of s²


@routine
def _respond(antennas: Antennas, state: Array, responses: Array) -> None:
    """Set each detector's row to F₊, F× and its delay."""
    count = antennas.shares.shape[1]
    square = 0.0
    for d in range(len(responses)):
        responses[d, 0], responses[d, 1] = antenna_factors(antennas.tensors[d], state)
        responses[d, 2] = _delay(antennas.positions[d], state)
        for p in range(count):
            for q in range(count):
                square += antennas.shares[d, p, q] * responses[d, p] * responses[d, q]
    for d in range(len(responses)):
        for p in range(2):
            responses[d, p] /= math.sqrt(square) if square else 1.0


@kernel
def respond(antennas: Antennas, state: Array) -> Array:
    """Return the responses, with the shape (detector, 3)."""
    responses = np.empty((len(antennas.positions), 3))
    _respond(antennas, state, responses)
    return responses


@helper
def _delay(position: Array, state: Array) -> float:
    return -(position[0] * state[0] + position[1] * state[1] + position[2] * state[2])


@helper
def _in_cells(tables: Tables, time: float) -> float:
    return (time + tables.reach) / (2 * tables.reach) * tables.chances.shape[1]


@routine
def _fill(tables: Tables, responses: Array, shift: float, level: float, matrix: Array) -> None:
    """Set the lower triangle of G, with b as a last row, for weights of `level` times the table."""
    detectors, cells, count, size = tables.projections.shape
    for i in range(size + 1):
        for k in range(min(i + 1, size)):
            matrix[i, k] = 0.0
    for d in range(detectors):
        place = _in_cells(tables, shift + responses[d, 2]) - 0.5
        cell = min(max(int(place), 1), cells - 3)
        weights = cubic_weights(place - cell)
        for p in range(count):
            for m in range(4):
                factor = level * responses[d, p] * weights[m]
                for k in range(size):
                    matrix[size, k] += factor * tables.projections[d, cell - 1 + m, p, k]
            for q in range(count):
                factor = level * responses[d, p] * responses[d, q]
                gram = tables.grams[d, p, q]
                for i in range(size):
                    for k in range(i + 1):
                        matrix[i, k] += factor * gram[i, k]


@routine
def _log_marginal(matrix: Array, variance: float) -> float:
    """Return (bᵀ A⁻¹ b − log det s²A) / 2, with A = G + 1 / s², by Cholesky's factor in place.

    With no variance, there is one coefficient, which is 1.
    """
    if not variance:
        return matrix[1, 0] - matrix[0, 0] / 2
    size = matrix.shape[1]
    total = 0.0
    for j in range(size):
        own = matrix[j]
        square = own[j] + 1 / variance
        for k in range(j):
            square -= own[k] * own[k]
        inverse = 1 / math.sqrt(square)
        for i in range(j + 1, size + 1):
            row = matrix[i]
            value = row[j]
            for k in range(j):
                value -= row[k] * own[k]
            row[j] = value * inverse
        total += matrix[size, j] ** 2 - math.log(square * variance)
    return total / 2


@routine
def _log_density(tables: Tables, responses: Array, shift: float) -> float:
    """Return the log density of a jump to this arrival, over that of the prior."""
    detectors, cells = tables.chances.shape
    total = 0.0
    for d in range(detectors):
        cell = min(int(_in_cells(tables, shift + responses[d, 2])), cells - 1)
        total += tables.chances[d, cell] - (tables.chances[d, cell - 1] if cell else 0.0)
    return math.log(total / detectors * cells * tables.window / tables.reach)


@routine
def _jump(antennas: Antennas, tables: Tables, state: Array, rng: Generator) -> None:
    """Draw the arrival in any one detector, by what that alone has seen."""
    detectors, cells = tables.chances.shape
    d = pick(rng, detectors)
    cell = np.searchsorted(tables.chances[d], rng.random())
    time = tables.reach * (2 * (cell + rng.random()) / cells - 1)
    state[SHIFT] = time - _delay(antennas.positions[d], state)


@routine
def _propose(antennas: Antennas, tables: Tables, state: Array, axis: Array, rng: Generator) -> bool:
    """Change the state, and return whether by a jump. The other moves are symmetric."""
    kind = rng.random()
    if kind < TIME_STEPS:
        cell = 2 * tables.reach / tables.chances.shape[1]
        state[SHIFT] += LONGEST_TIME_STEP * cell * any_step(rng)
    elif kind < JUMPS:
        _jump(antennas, tables, state, rng)
        return True
    elif kind < SIZES:
        state[PLACE] += (2 * pick(rng, 2) - 1) * int(LONGEST_SIZE_STEP ** rng.random())
    else:
        if kind > ANGLES:
            own = antennas.positions[pick(rng, len(antennas.positions))]
            state[SHIFT] += _delay(own, state)  # The arrival in that detector stays.
            propose_direction(antennas.positions, own, state, axis, rng)
            state[SHIFT] -= _delay(own, state)
        turn = rng.random() if rng.random() < 0.5 else any_step(rng)
        state[ANGLE] = (state[ANGLE] + math.pi * turn) % math.pi
    return False


@routine
def _score(
    antennas: Antennas, tables: Tables, state: Array, level: float, responses: Array, matrix: Array
) -> tuple[float, float]:
    """Return the log likelihood ratio to noise, and `_log_density`."""
    if abs(state[SHIFT]) > tables.window or not 0 <= state[PLACE] < tables.variances.size:
        return -np.inf, 0.0
    _respond(antennas, state, responses)
    _fill(tables, responses, state[SHIFT], level, matrix)
    marginal = _log_marginal(matrix, tables.variances[int(state[PLACE])])
    return marginal, _log_density(tables, responses, state[SHIFT])


@kernel
def roam(
    antennas: Antennas,
    tables: Tables,
    states: Array,
    level: float,
    power: float,
    moves: int,
    rng: Generator,
) -> tuple[Array, Array]:
    """Make so many moves from each state, under q (L / q)^power, where q is a jump's density.

    A state with no arrival first gets one by a jump. Return the states, and their log L and log q.
    """
    size = tables.projections.shape[3]
    matrix = np.empty((size + 1, size))
    responses = np.empty((len(antennas.positions), 3))
    axis = np.empty(3)
    states = states.copy()
    trial = np.empty(states.shape[1])
    scores = np.empty((2, len(states)))
    for index in range(len(states)):
        state = states[index]
        if math.isnan(state[SHIFT]):
            _jump(antennas, tables, state, rng)
        marginal, density = _score(antennas, tables, state, level, responses, matrix)
        for _ in range(moves):
            for i in range(state.size):
                trial[i] = state[i]
            is_jump = _propose(antennas, tables, trial, axis, rng)
            new, new_density = _score(antennas, tables, trial, level, responses, matrix)
            share = -power if is_jump else 1 - power
            if accept(rng, power * (new - marginal) + share * (new_density - density)):
                for i in range(state.size):
                    state[i] = trial[i]
                marginal = new
                density = new_density
        scores[0, index] = marginal
        scores[1, index] = density
    return states, scores
