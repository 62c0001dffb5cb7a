"""The state of a Bernstein chain, and its prior.

The stick-breaking prior is used with its labels summed out (docs/method.md derives this). With
weights g that add up to τ, and one auxiliary `rate` s, its density is

    p(τ) · g₀ exp(−s g₀) · Π (1 − exp(−s gₗ)) / gₗ.

So the atoms are exchangeable, bar the remainder g₀, and a move's prior ratio takes O(1) work.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from semipsd.core.arrays import Array
from semipsd.sampler.bernstein.polynomial import TINY, component, fill_basis
from semipsd.sampler.blocks import Blocks
from semipsd.sampler.jit import helper
from semipsd.sampler.whittle import vector_log

FIELDS = [
    ("degree", "i8"),
    ("rate", "f8"),
    ("tau", "f8"),
    ("heavy", "i8"),  # how many atoms weigh more than `cut`
    ("cut", "f8"),  # lighter atoms hardly show in the PSD, so get fewer proposals
    ("refit", "i8"),  # whether plain steps in the degree fail so often that refits pay
    ("fit", "f8"),  # the blocked log likelihood
    ("weight", "f8"),  # the power to which the likelihood is raised
    ("precision", "f8"),  # roughly how well the data fix a heavy atom's log weight
    ("tau_shape", "f8"),
    ("tau_scale", "f8"),
]
SCALARS = np.dtype((np.record, FIELDS), align=True)
SLOTS = 32  # degrees whose basis is kept at the nodes


class State(NamedTuple):
    scalars: Array  # one SCALARS record
    weights: Array
    atoms: Array
    order: Array  # the heavy atoms from left to right, then the light ones
    log_degree_prior: Array
    blocks: Blocks
    omega: Array  # the nodes' frequencies, in (0, 1)
    basis: Array  # (slot, component, node)
    slot_degree: Array
    psd: Array  # at the nodes
    trial: Array
    rows: Array  # scratch space for `refit`
    factor: Array
    change: Array


@helper
def atom_prior(index: int, weight: float, rate: float) -> float:
    x = weight * rate
    if index == 0:
        return x * math.exp(-x)
    return 1 / x if x > 37 else -math.expm1(-x) / x


@helper
def log_tau_ratio(now: Any, tau: float) -> float:
    return -(now.tau_shape + 1) * vector_log(tau / now.tau) - now.tau_scale * (
        1 / tau - 1 / now.tau
    )


@helper
def slot_of(state: State, degree: int) -> int:
    """Where a degree's basis is kept. It is built when the chain first proposes it."""
    slot = degree % SLOTS
    if state.slot_degree[slot] != degree:
        fill_basis(degree, state.omega, state.basis[slot])
        state.slot_degree[slot] = degree
    return slot


@helper
def build(state: State, degree: int, out: Array) -> None:
    """The PSD at the nodes, from scratch."""
    basis = state.basis[slot_of(state, degree)]
    out[:] = TINY
    for a in range(state.atoms.size):
        weight, row = state.weights[a], basis[component(state.atoms[a], degree)]
        for i in range(out.size):
            out[i] += weight * row[i]


@helper
def arrange(state: State) -> None:
    """Restore `order`, `heavy` and `tau` after atoms have changed."""
    now, order, atoms = state.scalars[0], state.order, state.atoms
    heavy, light, tau = 0, atoms.size, 0.0
    for a in range(atoms.size):
        tau += state.weights[a]
        if state.weights[a] > now.cut:
            place = heavy
            while place and atoms[order[place - 1]] > atoms[a]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = a
            heavy += 1
        else:
            light -= 1
            order[light] = a
    now.heavy, now.tau = heavy, tau
