"""A log surface η = U C Vᵀ over cells of time and frequency, under Whittle's likelihood.

    log L = − Σ K (η + I exp(−η))

Its information in η is constant, and the wavelets U and V are orthonormal under K. So near its mode
the likelihood of the coefficients C is nearly a product of Gaussians, which is used for proposals.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from semipsd.core.arrays import Array
from semipsd.noise.surface.prior import STEADY, VARIANCES, SurfacePrior, Variances

# The most; the step's share; in η, as an RMS.
SCORING_STEPS = 25
DAMPING = 0.7
SETTLED = 0.02
OUTLIER = 5.0  # a ratio beyond which a cell pulls on the mode only by its logarithm
LOWEST = -600.0  # of η, so that its exponential stays finite


@dataclass(frozen=True)
class Cells:
    """The data, and the wavelets that they are seen through."""

    power: Array  # (time, frequency): the periodogram, over the steady reference
    counts: Array  # of independent periodograms in each cell
    time: Array  # (time, function)
    frequency: Array

    def surface(self, coefficients: Array) -> Array:
        return self.time @ (coefficients @ self.frequency.T)

    def project(self, values: Array) -> Array:
        return self.time.T @ (self.counts * values @ self.frequency)

    def log_likelihood(self, coefficients: Array) -> tuple[float, Array]:
        """Over that of η = 0. Also the ratios I exp(−η)."""
        logs = self.surface(coefficients)
        ratio = self.power * np.exp(-np.maximum(logs, LOWEST))
        return float(np.vdot(self.counts, self.power - ratio - logs)), ratio

    @cached_property
    def information(self) -> Array:
        """The information in each coefficient. It is 1, but for gaps and tapers."""
        return self.time.T**2 @ self.counts @ self.frequency**2


@dataclass(frozen=True)
class Gaussian:
    """The approximation log L ≈ Σ (g c − h c² / 2), and the variances' posterior under it.

    It misjudges the fall from its centre to a steady surface. So the steady trend gets that
    `excess` back, or the chain might never propose that nothing changes.
    """

    prior: SurfacePrior
    pull: Array  # g
    information: Array  # h
    excess: float = 0.0

    def __call__(self, c: Array) -> float:
        return float(np.vdot(self.pull - self.information * c / 2, c))

    @cached_property
    def variances(self) -> Variances:
        """With c integrated out: (g² v / (1 + h v) − log(1 + h v)) / 2."""
        v = VARIANCES[:, None, None]
        growth = 1 + self.information * v
        logs = self.prior.by_group(self.pull**2 * v / growth - np.log(growth)) / 2
        return Variances(self.prior, logs, self.excess)

    def moments(self, indices: Array) -> tuple[Array, Array]:
        """Each coefficient's mean and standard deviation, given its group's index in VARIANCES."""
        v = VARIANCES[indices][self.prior.group]
        variance = v / (1 + self.information * v)
        return self.pull * variance, np.sqrt(variance)

    @property
    def mean(self) -> Array:
        """Under the likeliest trend."""
        return self.mean_under(int(self.variances.trends.argmax()))

    def mean_under(self, trend: int) -> Array:
        weights = self.variances.given(trend)
        chances = (weights / weights.sum(axis=1, keepdims=True))[self.prior.group]
        shrunk = VARIANCES / (1 + self.information[..., None] * VARIANCES)
        return self.pull * np.sum(chances * shrunk, axis=-1)


def approximate(cells: Cells, prior: SurfacePrior) -> tuple[Gaussian, float]:
    """Approximate the posterior about its mean, with Laplace's estimate of the log evidence."""
    shapes = np.maximum(cells.counts, 1)
    logs = np.log(cells.power + 1e-300) + np.euler_gamma / shapes
    logs = np.where(cells.counts > 0, logs, 0).clip(np.median(logs[cells.counts > 0]) - 30)
    found = _scored(cells, prior, Gaussian(prior, cells.project(logs), cells.information).mean)
    lesser_mode = found[0].variances.trends[STEADY] > 0.5
    return _scored(cells, prior, np.zeros_like(cells.information)) if lesser_mode else found


def _scored(cells: Cells, prior: SurfacePrior, c: Array) -> tuple[Gaussian, float]:
    damping = DAMPING
    last = np.inf
    for _ in range(SCORING_STEPS):
        likelihood, ratio = cells.log_likelihood(c)
        tamed = np.minimum(ratio, OUTLIER + np.log(np.maximum(ratio / OUTLIER, 1)))
        gaussian = Gaussian(
            prior, cells.information * c + cells.project(tamed - 1), cells.information
        )
        error = likelihood - gaussian(c)
        step = gaussian.mean - c
        size = np.vdot(step**2, cells.information)
        if size < SETTLED**2 * cells.counts.sum():
            break
        damping = damping / 2 if size > last else damping
        last = size
        c = c + damping * step
    steady = gaussian.mean_under(STEADY)
    mended = cells.log_likelihood(steady)[0] - gaussian(steady)
    # The steady trend's true evidence is at least about that of c = 0, whose logarithm is 0.
    gaussian = replace(gaussian, excess=max(mended, -gaussian.variances.steady_evidence) - error)
    return gaussian, gaussian.variances.log_evidence + error
