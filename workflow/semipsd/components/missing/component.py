"""Missing samples as unknowns with a flat prior. Given the PSD, they are Gaussian.

Unknown samples after the end let the series's two ends meet, which removes leakage without a
taper: the periodic embedding of Guinness (2019, Biometrika 106, 267).
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import fft

from semipsd.components.linear import Follower
from semipsd.components.missing.circulant import Solution, Solver
from semipsd.components.missing.pace import Pace, draw_cost
from semipsd.core.aliases import unseen_lag
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.spectra import squared_modulus, white_coefficients
from semipsd.likelihood.gaussian import Gaussian
from semipsd.likelihood.likelihood import Group, Likelihood
from semipsd.posterior.part import Part

FRESH_STEPS = 2  # what a solve is taken to need with a new preconditioner, until one is seen
OVERRELAXATION = 0.5


class MissingSamples(Follower):
    """The missing samples of a group of terms, end to end. Their draws are too many to keep.

    It averages their `shifts` from the terms' first guesses, and whether they were `solved`.
    """

    name = "missing samples"
    sweeps = 1

    def __init__(self, likelihood: Likelihood, terms: Group) -> None:
        self.terms = terms
        self.n = likelihood.terms[terms[0]].spectrum.n
        own = [likelihood.terms[j].missing + row * self.n for row, j in enumerate(terms)]
        self.missing = np.concatenate(own)
        self.shifts = np.zeros(self.missing.size)
        self.solved = True
        self.solver: Solver | None = None
        self.scale: Array | float = 1.0  # each sample's envelope, over the preconditioner's level
        self.fresh_steps = FRESH_STEPS
        self.wasted_steps = 0.0  # beyond those, less the cost of the renewals that they called for
        self.pace = Pace()

    def pilot(self, likelihood: Likelihood, rng: Generator) -> None:
        self.impute(likelihood, rng, renew=True)

    def update(self, likelihood: Likelihood, rng: Generator) -> None:
        """Draw the samples. As much is spent on renewing the preconditioner as its age costs."""
        renew = self.solver is None or self.wasted_steps + 1 >= self.solver.cost
        steps, change = self.impute(likelihood, rng, OVERRELAXATION, renew)
        assert self.solver is not None
        if renew:
            self.fresh_steps = steps
            self.wasted_steps = max(self.wasted_steps - self.solver.cost, 0)
        self.wasted_steps += max(steps - self.fresh_steps, 0)
        self.pace = self.pace.after(steps, change)
        self.work = draw_cost(change.shape[-1], steps + renew * self.solver.cost)

    def tune(self, likelihood: Likelihood) -> None:
        if self.pace.draws:
            self.sweeps = self.pace.best_wait(OVERRELAXATION)
        self.pace = Pace()

    def draw(self) -> dict[str, Any]:
        return {}

    def averaged(self) -> Mapping[str, Any]:
        return {"shifts": self.shifts, "solved": self.solved}

    def is_exhausted(self, draws: Draws, iterations: int) -> bool:
        """More draws would not tell apart what the pattern of the gaps confounds."""
        known = np.ones((len(self.terms), self.n), bool)
        known.ravel()[self.missing] = False
        return any(map(unseen_lag, known))

    def parts(self, draws: Draws) -> dict[int, Part]:
        return {}

    def within(self, j: int) -> Array:
        """Return a mask of the samples that are term j's."""
        return self.missing // self.n == self.terms.index(j)

    def follow(self, likelihood: Likelihood, column: Array) -> tuple[Array, Array]:
        """Carry the column through the gaps, as the noise would be carried."""
        if self.solver is None:
            return np.zeros(self.missing.size), np.zeros_like(column)
        # The solver's tolerance is for the size of the data.
        j = self.terms[np.abs(column).max(axis=1).argmax()]
        gaussian = Gaussian(likelihood, self.terms)
        size = np.abs(likelihood.residuals[j]).max() / max(np.abs(column).max(), 1e-150)
        target = self.n * gaussian.weights * gaussian.apply(size * column)
        step = self._solve(gaussian, target).values / size
        return step, -self._coefficients(step)

    def shift(self, step: Array) -> None:
        self.shifts = self.shifts + step

    def impute(
        self,
        likelihood: Likelihood,
        rng: Generator | None,
        overrelaxation: float = 0.0,
        renew: bool = False,
    ) -> tuple[int, Array]:
        """Draw the missing samples. Without a generator, set them to their conditional mean.

        With the series's precision Q, its residual x, and the missing samples m, the step is

            Q_mm⁻¹ (−(1 + α) Q x + √(1 − α²) Q^½ z)_m,    z ~ N(0, I).

        Solving for a perturbed target gives an exact draw (Papandreou and Yuille 2010). With α > 0
        it lands beyond the mean, which is as exact and mixes faster (Adler 1981, Phys. Rev. D 23,
        2901). This returns the solver's steps, and the change's power over the PSD in the band.
        """
        gaussian = Gaussian(likelihood, self.terms)
        self._precondition(likelihood, gaussian, renew)
        precision = self.n * gaussian.weights
        target = -(1 + overrelaxation) * precision * gaussian.innovations
        if rng:
            white = [white_coefficients(self.n, rng) for _ in self.terms]
            target += np.sqrt(precision * self.n / 2 * (1 - overrelaxation**2)) * white
        solution = self._solve(gaussian, target)
        for j, row in zip(self.terms, self._coefficients(solution.values), strict=True):
            likelihood.subtract(j, -row)
        self.shift(solution.values)
        self.solved = solution.converged

        band = gaussian.band
        change = [likelihood.noise(j) for j in self.terms] - gaussian.innovations[:, band]
        counts = [likelihood.terms[j].band_counts for j in self.terms]
        return solution.steps, squared_modulus(change) * gaussian.weights[:, band] / counts

    def times(self, gaussian: Gaussian, values: Array) -> Array:
        """Multiply values at the missing samples by Q_mm."""
        image = gaussian.apply(self._coefficients(values))
        return self._pull(gaussian, self.n * gaussian.weights * image)

    def _precondition(self, likelihood: Likelihood, gaussian: Gaussian, renew: bool) -> None:
        """Build the preconditioner, with each envelope at its geometric mean over the gaps."""
        typical = np.ones(len(self.terms))
        if not likelihood.is_steady(self.terms[0]):
            rows = self.missing // self.n
            levels = np.concatenate([likelihood.level(j) for j in self.terms])[self.missing]
            sums = np.bincount(rows, np.log(levels), typical.size)
            typical = np.exp(sums / np.bincount(rows, minlength=typical.size).clip(1))
            self.scale = levels / typical[rows]
        if self.solver is None:
            self.solver = Solver(self.n, self.missing, gaussian.precision(typical))
        elif renew:
            self.solver = self.solver.renewed(gaussian.precision(typical))

    def _solve(self, gaussian: Gaussian, gradient: Array) -> Solution:
        assert self.solver is not None
        target = self._pull(gaussian, gradient)
        return self.solver.solve(partial(self.times, gaussian), target, self.scale)

    def _pull(self, gaussian: Gaussian, gradient: Array) -> Array:
        """Turn a gradient by the innovations into one by the missing samples."""
        return fft.irfft(gaussian.adjoint(gradient), self.n).ravel()[self.missing]

    def _coefficients(self, values: Array) -> Array:
        """Transform series that have these values at the missing samples, and zero elsewhere."""
        series = np.zeros((len(self.terms), self.n))
        series.ravel()[self.missing] = values
        return fft.rfft(series)
