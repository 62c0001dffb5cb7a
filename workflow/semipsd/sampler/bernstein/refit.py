"""New weights to go with a new degree.

With many data, a change of degree alone spoils the fit and is nearly always rejected. So the
heavy weights are redrawn with it, from a Gaussian approximation to their conditional.
"""

import math

from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.sampler.bernstein.polynomial import component
from semipsd.sampler.bernstein.state import State, build, slot_of
from semipsd.sampler.jit import helper


@helper
def approximate(state: State, degree: int, guide: Array, stiffness: float) -> None:
    """One Fisher-scoring step from the current weights, with the metric of the PSD `guide`.

    The unknowns are the heavy weights' relative changes, each held back by `stiffness`. Leaves
    the precision's Cholesky factor in `state.factor`, and below it the whitened gradient.
    """
    now, blocks, rows, factor = state.scalars[0], state.blocks, state.rows, state.factor
    heavy, basis, misfit = now.heavy, state.basis[slot_of(state, degree)], rows[now.heavy]
    build(state, degree, misfit)
    scale = rows[heavy + 1]
    for n in range(guide.size):
        count = max(blocks.bins[n], 1e-300)
        scale[n] = math.sqrt(now.weight * blocks.bins[n]) / guide[n]
        misfit[n] = (blocks.power[n] / count - misfit[n]) * scale[n]
    for a in range(heavy):
        atom = state.order[a]
        weight, shape, row = (
            state.weights[atom],
            basis[component(state.atoms[atom], degree)],
            rows[a],
        )
        for n in range(guide.size):
            row[n] = weight * shape[n] * scale[n]
    for b in range(heavy):
        for a in range(b, heavy + 1):
            total = stiffness if a == b else 0.0
            left, right = rows[a], rows[b]
            for n in range(guide.size):
                total += left[n] * right[n]
            for c in range(b):
                total -= factor[a, c] * factor[b, c]
            factor[a, b] = math.sqrt(max(total, stiffness)) if a == b else total / factor[b, b]


@helper
def draw(state: State, rng: Generator, change: Array) -> None:
    heavy, factor = state.scalars[0].heavy, state.factor
    for a in range(heavy - 1, -1, -1):
        total = factor[heavy, a] + rng.standard_normal()
        for b in range(a + 1, heavy):
            total -= factor[b, a] * change[b]
        change[a] = total / factor[a, a]


@helper
def log_density(state: State, change: Array) -> float:
    heavy, factor = state.scalars[0].heavy, state.factor
    total = 0.0
    for a in range(heavy):
        normal = -factor[heavy, a]
        for b in range(a, heavy):
            normal += factor[b, a] * change[b]
        total += math.log(factor[a, a]) - normal * normal / 2
    return total
