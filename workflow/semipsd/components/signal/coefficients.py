"""The signal's coefficients given the PSDs, which are Gaussian.

With the Gram matrix G = XᵀWX, the projection b = XᵀW y and the prior's precision P, they are
N(A⁻¹ b, A⁻¹), where A = G + P. For P = 0 that is equation 13 of Edwards, Meyer and Christensen
(2015). Integrated out, they leave this log likelihood ratio to noise alone:

    bᵀ A⁻¹ b / 2 − log det A / 2 + log det P / 2

The first few may have a flat prior. The others are independent N(0, s²). The size s stands for the
unknown distance, and has a log-uniform prior on a grid.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.linalg import lapack

from semipsd.core.arrays import Array

TYPICAL_SNRS = np.geomspace(4, 1000, 40)  # from the faintest that can be seen, in steps of 15%


class CoefficientPrior(NamedTuple):
    flat: int  # how many coefficients have none
    variances: Array  # the grid of s². With flat coefficients it has one value

    @classmethod
    def shrinking(cls, gram: Array) -> "CoefficientPrior":
        """Return the prior whose grid of sizes is set by the root-mean-square SNR of each."""
        return cls(0, TYPICAL_SNRS**2 / (np.trace(gram) or 1))


FIXED = CoefficientPrior(0, np.zeros(1))  # One vector, whose coefficient is 1.


class Conditional:
    """The Gaussian posterior of the coefficients, given their size s."""

    def __init__(self, gram: Array, flat: int, variance: float) -> None:
        precision = gram.copy()
        size = len(gram)
        precision.flat[flat * (size + 1) :: size + 1] += 1 / variance
        self.factor = lapack.dpotrf(precision.T, lower=1, overwrite_a=1)[0]
        self.proper = size - flat
        self.variance = variance

    @cached_property
    def occam(self) -> float:
        """The logarithm of one over Occam's factor, (log det A − log det P) / 2."""
        return np.log(self.factor.diagonal()).sum() + self.proper * np.log(self.variance) / 2

    def whitened(self, projections: Array) -> Array:
        return lapack.dtrtrs(self.factor, projections, lower=1)[0]

    def log_marginal(self, projection: Array) -> float:
        """Return the log likelihood ratio to noise, up to a constant if the prior is flat."""
        white = self.whitened(projection)
        return white @ white / 2 - self.occam

    def log_marginals(self, projections: Array) -> Array:
        """Return it for each column."""
        return (
            np.sum((self.whitened(np.eye(len(projections))) @ projections) ** 2, 0) / 2 - self.occam
        )

    def draw(self, projection: Array, rng: Generator) -> Array:
        white = self.whitened(projection) + rng.standard_normal(projection.size)
        return lapack.dtrtrs(self.factor, white, lower=1, trans=1)[0]


class Fixed(NamedTuple):
    """The same for a coefficient that is 1, whose log likelihood ratio is b − G / 2."""

    gram: Array

    def log_marginal(self, projection: Array) -> float:
        return float(self.log_marginals(projection))

    def log_marginals(self, projections: Array) -> Array:
        return projections[0] - self.gram[0, 0] / 2

    def draw(self, projection: Array, rng: Generator) -> Array:
        return np.ones(1)


def conditional_of(gram: Array, variance: float) -> Conditional | Fixed:
    """Return the posterior under a proper prior."""
    return Conditional(gram, 0, variance) if variance else Fixed(gram)


class Marginal:
    """The likelihood of many projections at once, with the coefficients integrated out.

    In `rotation @ projections`, the coefficients are independent.
    """

    def __init__(self, gram: Array, prior: CoefficientPrior) -> None:
        self.fixed = None if prior.variances[0] else Fixed(gram)
        if self.fixed:
            self.rotation = np.eye(1)
        elif prior.variances.size == 1:
            given = Conditional(gram, prior.flat, prior.variances[0])
            self.rotation = given.whitened(np.eye(len(gram)))
            self.variances = np.ones((1, len(gram)))
            self.occam = np.array([given.occam])
        else:
            information, vectors = np.linalg.eigh(gram)
            growth = 1 + np.outer(prior.variances, np.maximum(information, 0))
            self.rotation = vectors.T
            self.variances = prior.variances[:, None] / growth
            self.occam = np.log(growth).sum(axis=1) / 2 + np.log(prior.variances.size)

    def terms(self, rotated: Array) -> Array:
        """Return the log likelihood ratio to noise plus the log prior of s, as (s, column)."""
        if self.fixed:
            return self.fixed.log_marginals(rotated)[None]
        return self.variances @ rotated**2 / 2 - self.occam[:, None]


def log_mean_exp(values: Array, axis: int | None = None) -> Array:
    largest = values.max(axis, keepdims=True)
    return np.log(np.exp(values - largest).mean(axis)) + largest.squeeze(axis)
