"""Columns whose coefficients are drawn together with the missing samples.

Given those samples, a curve that runs into a gap or a pad could hardly move, nor they given it. So
each column is carried through the gaps as the noise would be, by its conditional mean. Under the
samples' flat prior that is only a change of variables.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.spectra import multiplicity
from semipsd.kernels.jit import kernel
from semipsd.likelihood.gaussian import Group, move
from semipsd.likelihood.likelihood import State

DEPENDENT = 1e-7  # the share of a column that the others leave, below which it has no posterior


@dataclass(frozen=True)
class Regressors:
    terms: tuple[int, ...]  # of a `Group`
    design: Array  # (column, term, bin), from zero to Nyquist
    shifts: Array  # (column, missing sample)

    @classmethod
    def bridged(cls, state: State, terms: tuple[int, ...], columns: Array) -> "Regressors":
        group, design = Group(state, terms), columns.astype(complex)
        shifts = np.zeros((len(columns), group.missing.size))
        if solver := state.solvers.get(terms):
            for shift, column in zip(shifts, design, strict=True):
                # The solver's tolerance is for the data's size.
                own = np.abs(column).max(axis=1).argmax()
                size = np.abs(state.residuals[terms[own]]).max() / max(abs(column).max(), 1e-150)
                target = group.pull(group.n * group.weights * group.apply(size * column))
                shift[:] = solver.solve(group.times, target, group.level).values / size
                column -= group.coefficients(shift)
        return cls(terms, design, shifts)

    def whitened(self, state: State) -> tuple[Array, Array]:
        """The real design matrix and the residual, whose errors are standard normal."""
        group = Group(state, self.terms)
        root = np.sqrt(multiplicity(group.n) * group.weights)
        design = (root * group.apply(self.design)).reshape(-1, root.size)
        return design.view(float).T, (root * group.residual).ravel().view(float)

    def move(self, state: State, step: Array) -> None:
        move(state, self.terms, (self.design.T @ step).T, step @ self.shifts)


def draw_step(
    design: Array, residual: Array, coefficients: Array, precisions: Array, rng: Generator
) -> Array:
    """Generalised least squares, by a QR factor: N((XᵀX)⁻¹ Xᵀ r, (XᵀX)⁻¹).

    Each coefficient's normal prior is one more observation, that it is zero.
    """
    size, root = len(residual), np.sqrt(precisions)
    columns = np.empty((root.size + 1, size + root.size))
    columns[:-1, :size], columns[:-1, size:] = design.T, np.diag(root)
    columns[-1, :size], columns[-1, size:] = residual, -root * coefficients
    return perturbed_solution(columns, rng.standard_normal(root.size))


@kernel
def perturbed_solution(columns: Array, noise: Array) -> Array:
    """R⁻¹ (Qᵀ r + noise), or zero if X = Q R has dependent columns. This overwrites [X r]ᵀ.

    Modified Gram-Schmidt on [X r] is as stable as Householder's method (Björck 1967, BIT 7, 1).
    """
    count = noise.size
    triangle, step = np.zeros((count, count + 1)), np.zeros(count)
    for j in range(count):
        column, explained = columns[j], 0.0
        for i in range(j):
            explained += triangle[i, j] ** 2
        for k in range(j, count + 1):
            other, product = columns[k], 0.0
            for i in range(column.size):
                product += column[i] * other[i]
            if k == j and product <= DEPENDENT**2 * (product + explained):
                return step
            triangle[j, k] = math.sqrt(product) if k == j else product / triangle[j, j]
            share = triangle[j, k] / triangle[j, j]
            for i in range(column.size if k > j else 0):
                other[i] -= share * column[i]
    for j in range(count - 1, -1, -1):
        rest = triangle[j, count] + noise[j]
        for k in range(j + 1, count):
            rest -= triangle[j, k] * step[k]
        step[j] = rest / triangle[j, j]
    return step
