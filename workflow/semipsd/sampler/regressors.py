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
from semipsd.sampler.state import State

DEPENDENT = 1e-7  # the share of a column that the others leave, below which it has no posterior


@dataclass(frozen=True)
class Regressors:
    term: int
    design: Array  # (column, bin), from zero to Nyquist
    shifts: Array  # (column, missing sample)

    @classmethod
    def bridged(cls, state: State, j: int, columns: Array) -> "Regressors":
        n, missing = state.terms[j].spectrum.n, state.terms[j].missing
        shifts = np.zeros((len(columns), n))
        if solver := state.solvers.get(j):
            x, weights = state.gaussian(j)
            for shift, column in zip(shifts, columns, strict=True):
                # The solver's tolerance is for the data's size.
                size = np.abs(x).max() / max(np.abs(column).max(), 1e-150)
                pull = n * weights * state.steadied(j, size * column)
                target = np.fft.irfft(state.pulled_back(j, pull), n)[missing]
                solution = solver.solve(n * weights, target, state.modulations.get(j))
                shift[missing] = solution.values / size
        return cls(j, columns - np.fft.rfft(shifts), shifts[:, missing])

    def whitened(self, state: State) -> tuple[Array, Array]:
        """The real design matrix and the residual, whose errors are standard normal."""
        x, weights = state.gaussian(self.term)
        root = np.sqrt(multiplicity(state.terms[self.term].spectrum.n) * weights)
        design = root * state.steadied(self.term, self.design)
        return design.view(float).T, (root * x).view(float)

    def move(self, state: State, step: Array) -> None:
        state.subtract_observed(self.term, step @ self.design)
        state.imputed[self.term] += step @ self.shifts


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
