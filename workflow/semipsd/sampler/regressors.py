"""Columns whose coefficients are drawn together with the missing samples.

Given those samples, a curve that runs into a gap or a pad could hardly move, nor they given it. So
each column is carried through the gaps as the noise would be, by its conditional mean. Under the
samples' flat prior that is only a change of variables.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.spectra import multiplicity
from semipsd.sampler.group import Group, move
from semipsd.sampler.state import State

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
        move(state, self.terms, np.tensordot(step, self.design, 1), step @ self.shifts)


def draw_step(
    design: Array, residual: Array, coefficients: Array, precisions: Array, rng: Generator
) -> Array:
    """Generalised least squares, by a QR factor: N((XᵀX)⁻¹ Xᵀ r, (XᵀX)⁻¹).

    Each coefficient's normal prior is one more observation, that it is zero.
    """
    root = np.sqrt(precisions)
    basis, triangle = np.linalg.qr(np.vstack([design, np.diag(root)]))
    if np.any(np.abs(triangle.diagonal()) <= DEPENDENT * np.linalg.norm(triangle, axis=0)):
        return np.zeros(root.size)
    signs = np.sign(triangle.diagonal())  # which rounding decides, and should not show
    noise = signs * rng.standard_normal(root.size)
    return np.linalg.solve(triangle, np.r_[residual, -root * coefficients] @ basis + noise)
