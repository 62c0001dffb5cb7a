"""The signal's coefficients given the PSDs: Gaussian, under a flat or a shrinking prior.

The shrinking prior makes the coefficients independent N(0, s²). The size s stands for the unknown
distance: it has a log-uniform prior on a grid, and is summed out exactly.
"""

import numpy as np
from numpy.random import Generator
from scipy.linalg import lapack

from semipsd.core.arrays import Array

TYPICAL_SNRS = np.geomspace(4, 1000, 40)


def prior_variances(gram: Array) -> Array:
    """The grid of s², set by the root-mean-square SNR that each implies."""
    return TYPICAL_SNRS**2 / np.trace(gram)


class Conditional:
    """In the coordinates `rotation @ projection`, the coefficients are independent given s."""

    def __init__(self, gram: Array, variances: Array | None) -> None:
        if variances is None:
            self.rotation = lapack.dtrtri(lapack.dpotrf(gram, lower=1)[0], lower=1)[0]
            self.spread, self.penalty = np.full((1, len(gram)), 1.0), np.zeros(1)
        else:
            information, vectors = np.linalg.eigh(gram)
            growth = 1 + np.outer(variances, np.maximum(information, 0))
            self.rotation, self.spread = vectors.T, variances[:, None] / growth
            self.penalty = np.log(growth).sum(axis=1) / 2 + np.log(variances.size)

    def log_marginal(self, projections: Array) -> Array:
        """For each column of projections. Under the flat prior, only up to a constant."""
        terms = self.spread @ (self.rotation @ projections) ** 2 / 2 - self.penalty[:, None]
        largest = terms.max(axis=0)
        return largest + np.log(np.exp(terms - largest).sum(axis=0))

    def draw(self, projection: Array, rng: Generator) -> Array:
        rotated, spread = self.rotation @ projection, self.spread[0]
        if len(self.spread) > 1:
            terms = self.spread @ rotated**2 / 2 - self.penalty
            spread = self.spread[np.argmax(terms + rng.gumbel(size=terms.size))]
        return (
            spread * rotated + np.sqrt(spread) * rng.standard_normal(spread.size)
        ) @ self.rotation
