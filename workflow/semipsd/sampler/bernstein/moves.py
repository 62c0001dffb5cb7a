"""Proposals that change one or two atoms.

Each returns (i, weight, atom, j, weight, atom, ratio): the new values of atoms i and j (the same
atom twice if only one changes), and the Hastings ratio with its Jacobian. A ratio of zero
rejects at once. Moves that choose among the heavy atoms must leave them heavy, so that the
reverse move is chosen with the same probability.
"""

import math
from typing import Any

import numpy as np

from semipsd.sampler.bernstein.state import State
from semipsd.sampler.draws import Dice, pick, scaling, step, uniform
from semipsd.sampler.jit import helper
from semipsd.sampler.whittle import vector_exp, vector_log

Proposal = tuple[Any, float, float, Any, float, float, float]  # with unsigned indices
REJECT: Any = (np.uint64(0), 0.0, 0.0, np.uint64(0), 0.0, 0.0, 0.0)
LIGHTEST = 0.02  # times 1/rate: the prior has little mass below


@helper
def reach(state: State) -> float:
    """About two standard deviations of a Beta density in mid-range."""
    return 1.2 / math.sqrt(state.scalars[0].degree)


@helper
def adjust(state: State, dice: Dice, slide: bool) -> Proposal:
    """Rescale a heavy atom, and perhaps slide it too."""
    now = state.scalars[0]
    if now.heavy == 0:
        return REJECT
    i = state.order[pick(dice, now.heavy)]
    factor = scaling(dice, now.precision, 0.6 if slide else 4.0)
    weight, atom = state.weights[i] * factor, state.atoms[i]
    if slide:
        atom += step(dice, 1.5 / now.degree, 2 * reach(state))
    return i, weight, atom, i, weight, atom, factor if weight > now.cut else 0.0


@helper
def redraw(state: State, dice: Dice) -> Proposal:
    """Give any atom a very different weight, and mostly a new place. It may cross the cut."""
    i = np.uint64(pick(dice, state.atoms.size))
    factor = scaling(dice, 5.0, 30.0) ** 2
    weight = state.weights[i] * factor
    atom = uniform(dice) if uniform(dice) < 0.75 else state.atoms[i]
    return i, weight, atom, i, weight, atom, factor


@helper
def trade(state: State, dice: Dice, slide: bool) -> Proposal:
    """Shift weight between heavy neighbours; perhaps move both, about their centre of mass."""
    now, order, atoms = state.scalars[0], state.order, state.atoms
    if now.heavy < 2:
        return REJECT
    place = pick(dice, now.heavy - 1)
    i, j = order[place], order[place + 1]
    old_i, old_j = state.weights[i], state.weights[j]
    total = old_i + old_j
    scaled = old_i * scaling(dice, 2 * now.precision, 10.0)
    new_i, new_j = total * scaled / (scaled + old_j), total * old_j / (scaled + old_j)
    left, right = atoms[i], atoms[j]
    if slide:
        centre = (old_i * left + old_j * right) / total
        gap = right - left + step(dice, 1.0 / now.degree, reach(state))
        left, right = centre - gap * new_j / total, centre + gap * new_i / total
        low = atoms[order[place - 1]] if place else 0.0
        high = atoms[order[place + 2]] if place + 2 < now.heavy else 1.0
        if not low < left < right < high:
            return REJECT
    if min(new_i, new_j) <= now.cut:
        return REJECT
    return i, new_i, left, j, new_j, right, new_i / old_i * new_j / old_j


@helper
def split_ratio(state: State, heavy: int, total: float, light: float) -> float:
    """The Hastings ratio of a split from `heavy` atoms, which uses up an atom of weight `light`."""
    now = state.scalars[0]
    choices = (state.atoms.size - heavy) / (heavy + 1)
    return choices * 2 * reach(state) * total / (light * vector_log(now.cut * now.rate / LIGHTEST))


@helper
def split(state: State, dice: Dice) -> Proposal:
    """Part a heavy atom into two, keeping their sum and their centre of mass."""
    now, order = state.scalars[0], state.order
    if not 0 < now.heavy < order.size:
        return REJECT
    i, j = order[pick(dice, now.heavy)], order[now.heavy + pick(dice, order.size - now.heavy)]
    total, light, centre = state.weights[i], state.weights[j], state.atoms[i]
    share, gap = uniform(dice), (2 * uniform(dice) - 1) * reach(state)
    if min(share, 1 - share) * total <= now.cut or light * now.rate <= LIGHTEST:
        return REJECT
    ratio = split_ratio(state, now.heavy, total, light)
    return (
        i,
        (1 - share) * total,
        centre - share * gap,
        j,
        share * total,
        centre + (1 - share) * gap,
        ratio,
    )


@helper
def merge(state: State, dice: Dice) -> Proposal:
    """The reverse of `split`."""
    now, weights, atoms = state.scalars[0], state.weights, state.atoms
    if now.heavy < 2 or now.cut * now.rate <= LIGHTEST:
        return REJECT
    first = pick(dice, now.heavy)
    i, j = state.order[first], state.order[(first + 1 + pick(dice, now.heavy - 1)) % now.heavy]
    if abs(atoms[i] - atoms[j]) >= reach(state):
        return REJECT
    total = weights[i] + weights[j]
    centre = (weights[i] * atoms[i] + weights[j] * atoms[j]) / total
    light = now.cut * vector_exp(-uniform(dice) * vector_log(now.cut * now.rate / LIGHTEST))
    return (
        i,
        total,
        centre,
        j,
        light,
        uniform(dice),
        1 / split_ratio(state, now.heavy - 1, total, light),
    )
