"""Proposals that change one or two atoms.

Each returns a `Proposal`. Moves that choose among the heavy atoms must leave them heavy, so that
the reverse move is chosen with the same probability.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from semipsd.kernels.jit import helper
from semipsd.kernels.variates import Random, pick, scaling, step, uniform
from semipsd.kernels.vector_math import vector_exp, vector_log
from semipsd.noise.bernstein.state import State

LIGHTEST = 0.02  # times 1/rate: the prior has little mass below
# The ranges of the steps are wide, as each spreads over all the scales within its range.
REACH = 1.2  # over √k, it is about two standard deviations of a Beta density in mid-range
LONGEST_SCALING = 4.0
LONGEST_SLIDE_SCALING = 0.6
LONGEST_TRADE = 10.0
SHORTEST_SLIDE = 1.5  # over k: an atom that stays in its interval changes nothing
# And the share of redraws with a new place.
REDRAW_SCALING = (5.0, 30.0)
REDRAW_MOVES = 0.75


class Proposal(NamedTuple):
    """New values for atoms i and j, which are the same atom if only one changes."""

    i: Any  # unsigned, which spares the check for a negative index
    weight_i: float
    atom_i: float
    j: Any
    weight_j: float
    atom_j: float
    hastings: float  # the ratio of the proposal densities, with the Jacobian. Zero rejects at once


REJECT = Proposal(np.uint64(0), 0.0, 0.0, np.uint64(0), 0.0, 0.0, 0.0)


@helper
def reach(state: State) -> float:
    return REACH / math.sqrt(state.scalars[0].degree)


@helper
def adjust(state: State, rng: Random, slide: bool) -> Proposal:
    """Rescale a heavy atom, and perhaps slide it too. With g′ = u g, the Hastings ratio is u."""
    now = state.scalars[0]
    if now.heavy == 0:
        return REJECT
    i = state.order[pick(rng, now.heavy)]
    factor = scaling(rng, now.log_weight_sd, LONGEST_SLIDE_SCALING if slide else LONGEST_SCALING)
    weight = state.weights[i] * factor
    atom = state.atoms[i]
    if slide:
        atom += step(rng, SHORTEST_SLIDE / now.degree, 2 * reach(state))
    return Proposal(i, weight, atom, i, weight, atom, factor if weight > now.cut else 0.0)


@helper
def redraw(state: State, rng: Random) -> Proposal:
    """Give any atom a very different weight, and mostly a new place from the prior.

    It may cross the cut. With g′ = u g, the Hastings ratio is u.
    """
    i = np.uint64(pick(rng, state.atoms.size))
    factor = scaling(rng, *REDRAW_SCALING) ** 2
    weight = state.weights[i] * factor
    atom = uniform(rng) if uniform(rng) < REDRAW_MOVES else state.atoms[i]
    return Proposal(i, weight, atom, i, weight, atom, factor)


@helper
def trade(state: State, rng: Random, slide: bool) -> Proposal:
    """Shift weight between heavy neighbours; perhaps move both, about their centre of mass.

    The step is symmetric in log(g_i / g_j), so the Hastings ratio is g′_i g′_j / (g_i g_j).
    """
    now = state.scalars[0]
    order = state.order
    atoms = state.atoms
    if now.heavy < 2:
        return REJECT
    place = pick(rng, now.heavy - 1)
    i = order[place]
    j = order[place + 1]
    old_i = state.weights[i]
    old_j = state.weights[j]
    total = old_i + old_j
    scaled = old_i * scaling(rng, 2 * now.log_weight_sd, LONGEST_TRADE)
    new_i = total * scaled / (scaled + old_j)
    new_j = total * old_j / (scaled + old_j)
    left = atoms[i]
    right = atoms[j]
    if slide:
        centre = (old_i * left + old_j * right) / total
        gap = right - left + step(rng, 1.0 / now.degree, reach(state))
        left = centre - gap * new_j / total
        right = centre + gap * new_i / total
        low = atoms[order[place - 1]] if place else 0.0
        high = atoms[order[place + 2]] if place + 2 < now.heavy else 1.0
        if not low < left < right < high:
            return REJECT
    if min(new_i, new_j) <= now.cut:
        return REJECT
    return Proposal(i, new_i, left, j, new_j, right, new_i / old_i * new_j / old_j)


@helper
def split_ratio(state: State, heavy: int, total: float, light: float) -> float:
    """The Hastings ratio of a split from h `heavy` atoms, after Richardson and Green (1997).

    It parts the weight G, and uses up one of the l light atoms, whose weight g a merge would draw
    log-uniformly between LIGHTEST / s and the cut:

        l / (h + 1) × 2 reach × G / (g log(cut × s / LIGHTEST))
    """
    now = state.scalars[0]
    choices = (state.atoms.size - heavy) / (heavy + 1)
    return choices * 2 * reach(state) * total / (light * vector_log(now.cut * now.rate / LIGHTEST))


@helper
def split(state: State, rng: Random) -> Proposal:
    """Part a heavy atom into two, keeping their sum and their centre of mass."""
    now = state.scalars[0]
    order = state.order
    if not 0 < now.heavy < order.size:
        return REJECT
    i = order[pick(rng, now.heavy)]
    j = order[now.heavy + pick(rng, order.size - now.heavy)]
    total = state.weights[i]
    light = state.weights[j]
    centre = state.atoms[i]
    share = uniform(rng)
    gap = (2 * uniform(rng) - 1) * reach(state)
    if min(share, 1 - share) * total <= now.cut or light * now.rate <= LIGHTEST:
        return REJECT
    ratio = split_ratio(state, now.heavy, total, light)
    left = centre - share * gap
    right = centre + (1 - share) * gap
    return Proposal(i, (1 - share) * total, left, j, share * total, right, ratio)


@helper
def merge(state: State, rng: Random) -> Proposal:
    """The reverse of `split`, whose Hastings ratio is one over that split's."""
    now = state.scalars[0]
    weights = state.weights
    atoms = state.atoms
    if now.heavy < 2 or now.cut * now.rate <= LIGHTEST:
        return REJECT
    first = pick(rng, now.heavy)
    i = state.order[first]
    j = state.order[(first + 1 + pick(rng, now.heavy - 1)) % now.heavy]
    if abs(atoms[i] - atoms[j]) >= reach(state):
        return REJECT
    total = weights[i] + weights[j]
    centre = (weights[i] * atoms[i] + weights[j] * atoms[j]) / total
    light = now.cut * vector_exp(-uniform(rng) * vector_log(now.cut * now.rate / LIGHTEST))
    ratio = 1 / split_ratio(state, now.heavy - 1, total, light)
    return Proposal(i, total, centre, j, light, uniform(rng), ratio)
