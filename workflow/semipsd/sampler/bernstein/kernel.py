"""Runs of moves on the blocked likelihood, each corrected by the exact one."""

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.sampler.bernstein.polynomial import CHUNK, mixture
from semipsd.sampler.bernstein.state import (
    State,
    arrange,
    build,
)
from semipsd.sampler.bernstein.steps import MENU, RUN, keep_trial, trial_fit, try_move
from semipsd.sampler.blocks import gather
from semipsd.sampler.draws import accept, pick
from semipsd.sampler.jit import kernel
from semipsd.sampler.whittle import log_likelihood


@kernel
def advance(
    state: State,
    rng: Generator,
    omega: Array,
    power: Array,
    psd: Array,
    proposals: int,
    correct: bool,
    draws: Array,
    tally: Array,
) -> None:
    """Fill each row of `draws` by one run, and keep `psd` at the current draw.

    Moves come in random order, so a run is reversible with respect to the blocked posterior,
    and accepting it by the change in (exact − blocked) leaves the exact posterior invariant.
    """
    now, size = state.scalars[0], state.atoms.size
    work, proposed = np.empty(state.log_degree_prior.size + 2 * CHUNK), np.empty(psd.size)
    weights, atoms = np.empty(size), np.empty(size)
    gather(state.blocks, power, 0, state.blocks.edges.size - 1)
    exact = now.weight * log_likelihood(power, psd)
    for row in range(len(draws)):
        degree, rate = now.degree, now.rate
        for a in range(size):
            weights[a], atoms[a] = state.weights[a], state.atoms[a]
        arrange(state)
        build(state, degree, state.trial)  # afresh, so that rounding never builds up
        keep_trial(state, trial_fit(state))
        error = exact - now.fit

        for _ in range(proposals):
            move = MENU[pick(rng, MENU.size)]
            tally[move, 0] += try_move(state, rng, move)
            tally[move, 1] += 1

        mixture(now.degree, state.weights, state.atoms, omega, proposed, work)
        proposed_exact = now.weight * log_likelihood(power, proposed)
        tally[RUN, 1] += 1
        if accept(rng, proposed_exact - now.fit - error) or not correct:
            tally[RUN, 0] += 1
            exact = proposed_exact
            for i in range(psd.size):
                psd[i] = proposed[i]
        else:
            now.degree, now.rate = degree, rate
            for a in range(size):
                state.weights[a], state.atoms[a] = weights[a], atoms[a]
        draws[row, 0] = now.degree
        for a in range(size):
            draws[row, 1 + a], draws[row, 1 + size + a] = state.weights[a], state.atoms[a]
