"""New weights to go with a new degree.

With many data, a change of degree alone spoils the fit and is nearly always rejected. So the
heavy weights are redrawn with it, from a Gaussian approximation to their conditional.
"""

import math

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.sampler.bernstein.polynomial import component
from semipsd.sampler.bernstein.state import NODES, State, build, slot_of
from semipsd.sampler.jit import helper, routine
from semipsd.sampler.lanes import load, total
from semipsd.sampler.vector_math import vector_log


@routine
def approximate(state: State, degree: int, guide: Array, ridge: float) -> None:
    """One Fisher-scoring step from the current weights, with the metric of the PSD `guide`.

        δ ~ N(A⁻¹ Jᵀ K (I − S) / guide², A⁻¹),    A = Jᵀ K J / guide² + ridge,    J = ∂S / ∂δ

    The unknowns δ are the heavy weights' relative changes, each held back by `ridge`. Leaves
    the precision's Cholesky factor in `state.factor`, and below it the whitened gradient.
    """
    now, rows, factor = state.scalars[0], state.rows, state.factor
    heavy, basis, size = now.heavy, state.basis[slot_of(state, degree)], guide.size
    psd, scale = state.refit_psd, state.root_information
    build(state, degree, psd)
    for n in range(size):
        scale[n] = math.sqrt(state.counts[n]) / guide[n]
        rows[heavy, n] = (1 / state.scale[n] - psd[n]) * scale[n]
    for a in range(heavy):
        atom = state.order[a]
        weight, shape, row = (
            state.weights[atom],
            basis[component(state.atoms[atom], degree)],
            rows[a],
        )
        for n in range(size):
            row[n] = weight * shape[n] * scale[n] + 1e-15  # subnormal products are slow
    parted = state.parted
    for b in range(np.uint64(heavy)):
        inverse = 0.0
        for a in range(b, np.uint64(heavy + 1)):
            rest = dot(parted, a, b) - short_dot(factor, a, b)
            if a == b:
                factor[b, b] = math.sqrt(max(rest, 0.0) + ridge)
                inverse = 1 / factor[b, b]
            else:
                factor[a, b] = rest * inverse


@helper
def short_dot(factor: Array, a: int, b: int) -> float:
    """Of two rows, up to column b. A loop that steps by two is not vectorised, which is quicker."""
    even, odd, c, one = 0.0, 0.0, np.uint64(0), np.uint64(1)
    while c + one < b:
        even, odd = (
            even + factor[a, c] * factor[b, c],
            odd + factor[a, c + one] * factor[b, c + one],
        )
        c += one + one
    return even + odd + (factor[a, c] * factor[b, c] if c < b else 0.0)


@helper
def dot(rows: Array, a: int, b: int) -> float:
    """Of two rows, which take NODES numbers at a time."""
    sums = load(rows[a], 0, NODES) * load(rows[b], 0, NODES)
    for part in range(1, rows.shape[1]):
        sums = sums + load(rows[a], part, NODES) * load(rows[b], part, NODES)
    return total(sums)


@helper
def draw(state: State, rng: Generator, change: Array) -> None:
    """Draw δ from the Gaussian that `approximate` left."""
    heavy, factor = state.scalars[0].heavy, state.factor
    for a in range(heavy):
        change[a] = factor[heavy, a] + rng.standard_normal()
    for a in range(heavy - 1, -1, -1):
        change[a] = value = change[a] / factor[a, a]
        for b in range(a):
            change[b] -= factor[a, b] * value


@helper
def log_density(state: State, change: Array) -> float:
    """log q(δ) = log det L − |Lᵀ (δ − mean)|² / 2, under the same Gaussian."""
    heavy, factor, found = state.scalars[0].heavy, state.factor, 0.0
    for a in range(heavy):
        normal = -factor[heavy, a]
        for b in range(np.uint64(a), np.uint64(heavy)):
            normal += factor[b, a] * change[b]
        found += vector_log(factor[a, a]) - normal * normal / 2
    return found
