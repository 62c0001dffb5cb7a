"""Runs of moves on the blocked likelihood, each corrected by the exact one."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.kernels.blocks import gather
from semipsd.kernels.jit import helper, kernel
from semipsd.kernels.lanes import WIDTH
from semipsd.kernels.variates import accept, pick
from semipsd.kernels.whittle import log_likelihood
from semipsd.noise.bernstein import steps
from semipsd.noise.bernstein.polynomial import CHUNK, component, mixture
from semipsd.noise.bernstein.state import State, arrange, build
from semipsd.noise.bernstein.steps import MENU, RUN, keep_trial, trial_likelihood


class Output(NamedTuple):
    """Each has a row for each draw."""

    degree: Array  # k
    weights: Array  # the L + 1 weights g, which sum to τ
    atoms: Array


@kernel
def advance(
    state: State,
    rng: Generator,
    omega: Array,
    periodogram: Array,
    counts: Array,
    psd: Array,
    proposals: int,
    runs: int,
    correct: bool,
    out: Output,
    tally: Array,
) -> None:
    """Fill each row of `out` after so many runs, and keep `psd` at the current draw.

    This is the surrogate transition method (Liu 2001). Moves come in random order, so a run is
    reversible for the posterior under the blocked likelihood L̃. The exact one is then kept by

        ratio = L(θ′) L̃(θ) / (L(θ) L̃(θ′))
    """
    now = state.scalars[0]
    size = state.atoms.size
    blocks = state.blocks
    counter = state.counter
    work = np.empty(state.log_degree_prior.size + 2 * CHUNK)
    proposed = np.empty(psd.size)
    weights = np.empty(size)
    atoms = np.empty(size)
    gather(blocks, periodogram, counts, 0, blocks.edges.size - 1)
    for n in range(blocks.power.size):
        count = max(blocks.counts[n], 1e-30)
        power = max(blocks.power[n], 1e-30)
        state.scale[n // WIDTH, n % WIDTH] = count / power
    exact = log_likelihood(periodogram, psd, counts)
    for run in range(runs * out.degree.size):
        degree = now.degree
        rate = now.rate
        row = run // runs
        for a in range(size):
            weights[a], atoms[a] = state.weights[a], state.atoms[a]
        arrange(state)
        build(state, degree, state.trial)  # afresh, so that rounding never builds up
        keep_trial(state, trial_likelihood(state))
        error = exact - now.log_likelihood
        move = MENU[pick(counter, MENU.size)]

        for _ in range(proposals):
            # Known a move ahead, the next one's kind is soon put right if the CPU guesses wrong.
            following = MENU[np.uint64(pick(counter, MENU.size))]
            if move == steps.DEGREE or (move == steps.REFIT and not now.refit):
                accepted = steps.try_degree(state)
            elif move == steps.REFIT:
                accepted = steps.try_refit(state, rng)
            elif move == steps.STRETCH:
                accepted = steps.try_stretch(state)
            elif move == steps.RATE:
                accepted = steps.try_rate(state)
            else:
                accepted = steps.try_atoms(state, steps.propose(state, move))
            tally[move]["accepted"] += accepted
            tally[move]["proposed"] += 1
            move = following

        mixture(now.degree, state.weights, state.atoms, omega, proposed, work)
        proposed_exact = log_likelihood(periodogram, proposed, counts)
        tally[RUN]["proposed"] += 1
        if accept(counter, proposed_exact - now.log_likelihood - error) or not correct:
            tally[RUN]["accepted"] += 1
            exact = proposed_exact
            for i in range(psd.size):
                psd[i] = proposed[i]
        else:
            now.degree = degree
            now.rate = rate
            for a in range(size):
                state.weights[a], state.atoms[a] = weights[a], atoms[a]
        write_draw(state, out, row)


@helper
def write_draw(state: State, out: Output, row: int) -> None:
    """Rounded, to a third of the size on disk. Weights keep a part in a million. An atom counts
    only by the interval that it lies in, so becomes a short binary fraction in the same one."""
    degree = state.scalars[0].degree
    size = state.atoms.size
    grid = 2.0
    while grid < 2 * degree:
        grid *= 2
    out.degree[row] = degree
    for a in range(size):
        bits = np.float64(state.weights[a]).view(np.int64)
        out.weights[row, a] = np.int64((bits + 2**31) >> 32 << 32).view(np.float64)
        middle = (component(state.atoms[a], degree) + 0.5) / degree
        out.atoms[row, a] = np.floor(middle * grid + 0.5) / grid
