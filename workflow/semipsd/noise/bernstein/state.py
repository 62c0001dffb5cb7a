"""The state of a Bernstein chain, and its prior.

The stick-breaking prior is equations 9 and 11 of Edwards, Meyer and Christensen (2015). It is used
with its labels summed out (docs/method.md derives this). With
weights g that add up to τ, and one auxiliary `rate` s, its density is

    p(τ) · g₀ exp(−s g₀) · Π (1 − exp(−s gₗ)) / gₗ.

So the atoms are exchangeable, bar the remainder g₀, and a move's prior ratio takes O(1) work.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from semipsd.core.arrays import Array
from semipsd.kernels.blocks import Blocks
from semipsd.kernels.jit import helper
from semipsd.kernels.lanes import load, store
from semipsd.kernels.vector_math import vector_exp, vector_log
from semipsd.noise.bernstein.polynomial import TINY, component, fill_basis

FIELDS = [
    ("degree", "i8"),
    ("rate", "f8"),
    ("tau", "f8"),
    ("heavy", "i8"),  # how many atoms weigh more than `cut`
    ("cut", "f8"),  # lighter atoms hardly show in the PSD, so get fewer proposals
    ("refit", "i8"),  # whether plain steps in the degree fail so often that refits pay
    ("log_likelihood", "f8"),  # on blocks
    ("log_weight_sd", "f8"),  # roughly how well the data fix a heavy atom's log weight
    ("tau_shape", "f8"),
    ("tau_scale", "f8"),
]
SCALARS = np.dtype((np.record, FIELDS), align=True)
# Where 1 − exp(−x) loses digits, and where it is 1.
SERIES_BELOW = 1e-3
NEGLIGIBLE_ABOVE = 37
SLOTS = 32  # degrees whose basis is kept at the nodes


class State(NamedTuple):
    counter: Array  # of the SplitMix64 generator
    scalars: Array  # one SCALARS record
    weights: Array
    atoms: Array
    order: Array  # the heavy atoms from left to right, then the light ones
    log_degree_prior: Array
    blocks: Blocks
    omega: Array  # the nodes' frequencies, in (0, 1)
    # From here on, the nodes lie in rows of `Lanes`.
    basis: Array  # (slot, component, row, lane)
    slot_degree: Array
    psd: Array
    trial: Array
    scale: Array  # one over each node's mean power
    counts: Array  # in single precision
    # The rest is scratch space for `refit`.
    root_counts: Array
    jacobian: Array  # (atom, row, lane), in single precision
    refit_psd: Array
    factor: Array
    change: Array  # each heavy weight's, relative to it
    saved: Array  # weights, to restore after a rejection


@helper
def atom_prior(index: int, weight: float, rate: float) -> float:
    """An atom's factor in the prior, with x = s g: x exp(−x) for g₀, else (1 − exp(−x)) / x."""
    x = weight * rate
    if index == 0:
        return x * math.exp(-x)
    if x < SERIES_BELOW:
        return 1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24)))
    return 1 / x if x > NEGLIGIBLE_ABOVE else (1 - vector_exp(-x)) / x


@helper
def log_tau_ratio(now: Any, tau: float) -> float:
    """log p(τ′) / p(τ), for the inverse-gamma prior p(τ) ∝ τ^−(a + 1) exp(−b / τ)."""
    log_factor = vector_log(tau / now.tau)
    return -(now.tau_shape + 1) * log_factor - now.tau_scale * (1 / tau - 1 / now.tau)


@helper
def slot_of(state: State, degree: int) -> np.uint64:
    """Where a degree's basis is kept. It is built when the chain first proposes it."""
    slot = np.uint64(degree) % np.uint64(SLOTS)
    if state.slot_degree[slot] != degree:
        fill_basis(degree, state.omega, state.basis[slot])
        state.slot_degree[slot] = degree
    return slot


@helper
def build(state: State, degree: int, out: Array) -> None:
    """The PSD at the nodes, from scratch."""
    basis = state.basis[slot_of(state, degree)]
    weights = state.weights
    atoms = state.atoms
    for row in range(len(out)):
        psd = load(basis[component(atoms[0], degree)], row) * weights[0] + TINY
        for a in range(1, atoms.size):
            psd = psd + load(basis[component(atoms[a], degree)], row) * weights[a]
        store(out, row, psd)


@helper
def sort_heavy(state: State) -> None:
    """By insertion, which is quick when few atoms have moved."""
    order = state.order
    atoms = state.atoms
    highest = 0.0
    for last in range(state.scalars[0].heavy):
        a = order[last]
        place = last
        at = atoms[np.uint64(a)]
        if at < highest:
            while place and atoms[order[place - 1]] > at:
                order[place] = order[place - 1]
                place -= 1
            order[place] = a
        highest = max(highest, at)


@helper
def reclassify(state: State, atom: int) -> None:
    """Move an atom that has crossed the cut to the other part of `order`."""
    now = state.scalars[0]
    order = state.order
    place = 0
    for other in range(order.size):
        place += other * (order[other] == atom)
    if place >= now.heavy:
        order[place], order[now.heavy] = order[now.heavy], atom
        now.heavy += 1
    else:
        now.heavy -= 1
        for later in range(place, now.heavy):
            order[later] = order[later + 1]
        order[now.heavy] = atom


@helper
def arrange(state: State) -> None:
    """Set `order`, `heavy` and `tau` afresh."""
    now = state.scalars[0]
    light = state.atoms.size
    now.heavy = 0
    now.tau = 0.0
    for a in range(state.atoms.size):
        now.tau += state.weights[a]
        if state.weights[a] > now.cut:
            state.order[now.heavy] = a
            now.heavy += 1
        else:
            light -= 1
            state.order[light] = a
    sort_heavy(state)
