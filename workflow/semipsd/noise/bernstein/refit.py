"""New weights to go with a new degree.

With many data, a change of degree alone spoils the fit and is nearly always rejected. So the
heavy weights are redrawn with it, from a Gaussian approximation to their conditional.
"""

import math

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.kernels.jit import helper, routine
from semipsd.kernels.lanes import load, single, store, total
from semipsd.kernels.vector_math import vector_log
from semipsd.noise.bernstein.polynomial import component
from semipsd.noise.bernstein.state import State, build, slot_of

LEAST_ENTRY = 1e-15  # of the Jacobian, as subnormal products are slow


@routine
def approximate(state: State, degree: int, guide: Array, ridge: float) -> None:
    """One Fisher-scoring step from the current weights, with the metric of the PSD `guide`.

        δ ~ N(A⁻¹ Jᵀ K (I − S) / guide², A⁻¹),    A = Jᵀ K J / guide² + ridge,    J = ∂S / ∂δ

    The unknowns δ are the heavy weights' relative changes, each held back by `ridge`. Leaves
    the precision's Cholesky factor in `state.factor`, and below it the whitened gradient.
    """
    jacobian = state.jacobian
    factor = state.factor
    psd = state.refit_psd
    heavy = state.scalars[0].heavy
    basis = state.basis[slot_of(state, degree)]
    build(state, degree, psd)
    for row in range(len(psd)):
        root = load(state.root_counts, row) / load(guide, row)
        scale = load(state.scale, row)
        store(jacobian[heavy], row, single(root / scale - root * load(psd, row)))
        for a in range(heavy):
            atom = state.order[a]
            shape = load(basis[component(state.atoms[atom], degree)], row)
            store(jacobian[a], row, single(shape * root * state.weights[atom] + LEAST_ENTRY))
    for b in range(np.uint64(heavy)):
        inverse = 0.0
        for a in range(b, np.uint64(heavy + 1)):
            rest = dot(jacobian[a], jacobian[b]) - short_dot(factor, a, b)
            if a == b:
                factor[b, b] = math.sqrt(max(rest, 0.0) + ridge)
                inverse = 1 / factor[b, b]
            else:
                factor[a, b] = rest * inverse


@helper
def short_dot(factor: Array, a: int, b: int) -> float:
    """Of two rows, up to column b. A loop that steps by two is not vectorised, which is quicker."""
    even = 0.0
    odd = 0.0
    c = np.uint64(0)
    one = np.uint64(1)
    while c + one < b:
        even = even + factor[a, c] * factor[b, c]
        odd = odd + factor[a, c + one] * factor[b, c + one]
        c += one + one
    return even + odd + (factor[a, c] * factor[b, c] if c < b else 0.0)


@helper
def dot(one: Array, other: Array) -> float:
    """Over all the nodes."""
    sums = load(one, 0) * load(other, 0)
    for row in range(1, len(one)):
        sums = sums + load(one, row) * load(other, row)
    return total(sums)


@helper
def draw(state: State, rng: Generator, change: Array) -> None:
    """Draw δ from the Gaussian that `approximate` left."""
    heavy = state.scalars[0].heavy
    factor = state.factor
    for a in range(heavy):
        change[a] = factor[heavy, a] + rng.standard_normal()
    for a in range(heavy - 1, -1, -1):
        change[a] = value = change[a] / factor[a, a]
        for b in range(a):
            change[b] -= factor[a, b] * value


@helper
def log_density(state: State, change: Array) -> float:
    """log q(δ) = log det L − |Lᵀ (δ − mean)|² / 2, under the same Gaussian."""
    heavy = state.scalars[0].heavy
    factor = state.factor
    found = 0.0
    for a in range(heavy):
        normal = -factor[heavy, a]
        for b in range(np.uint64(a), np.uint64(heavy)):
            normal += factor[b, a] * change[b]
        found += vector_log(factor[a, a]) - normal * normal / 2
    return found
