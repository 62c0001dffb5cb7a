"""Proposals in the unit cube, from a cloud of earlier points.

A jump comes from a kernel estimate of the cloud, so it passes between modes. A step is a multiple
of the difference of two points (ter Braak and Vrugt 2008), so it follows the correlations.
"""

import math

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from semipsd.core.arrays import Array

# Each kernel is a Student's t, with the scatter of so many neighbours for each dimension, and lies
# between its point and their mean.
FREEDOM = 5
NEIGHBOURS = 8
NARROWEST = 1e-9
JUMPS = 0.6  # the share of the proposals
STEP_FACTORS = (0.15, 3.0)  # on the size that suits a normal distribution


class Cloud:
    """Its density is a mixture of the kernels, and of a `uniform` share that covers the rest."""

    def __init__(self, points: Array, uniform: float) -> None:
        self.points = np.unique(points, axis=0)
        self.uniform = uniform
        count, size = self.points.shape
        scaled = self.points / (self.points.std(axis=0) + NARROWEST)
        ranks = np.arange(min(count, NEIGHBOURS * (size + 1))) + 1
        near = self.points[KDTree(scaled).query(scaled, ranks)[1]]
        means = near.mean(axis=1)
        near -= means[:, None]
        self.centres = means + (self.points - means) / size  # In many dimensions, points are few.
        scatter = near.mT @ near / ranks.size
        scatter += np.eye(size) * (NARROWEST**2 + 1e-6 * scatter)
        self.roots = np.linalg.cholesky(scatter)
        self.whiteners = np.linalg.inv(self.roots)
        constant = math.gamma((FREEDOM + size) / 2) / math.gamma(FREEDOM / 2)
        constant *= (1 - uniform) / count / (FREEDOM * math.pi) ** (size / 2)
        self.heights = constant / np.prod(self.roots.diagonal(axis1=1, axis2=2), axis=1)

    def draw(self, count: int, rng: Generator) -> Array:
        """Return so many points, of which some may lie outside the cube."""
        size = self.points.shape[1]
        chosen = rng.integers(len(self.points), size=count)
        errors = rng.standard_normal((count, size, 1))
        errors /= np.sqrt(rng.chisquare(FREEDOM, (count, 1, 1)) / FREEDOM)
        near = self.centres[chosen] + (self.roots[chosen] @ errors)[..., 0]
        return np.where(rng.random((count, 1)) < self.uniform, rng.random((count, size)), near)

    def log_density(self, points: Array) -> Array:
        """Return it at points within the cube."""
        white = self.whiteners @ (points.T - self.centres[..., None])
        kernels = (1 + np.sum(white**2, axis=1) / FREEDOM) ** (-(FREEDOM + points.shape[1]) / 2)
        return np.log(self.uniform + self.heights @ kernels)

    def propose(self, points: Array, rng: Generator) -> tuple[Array, Array]:
        """Return a move from each point, and the log of its Hastings ratio."""
        count, size = points.shape
        if rng.random() < JUMPS:
            new = self.draw(count, rng)
            before, after = self.log_density(np.vstack([points, new])).reshape(2, -1)
            return new, before - after
        one, other = self.points[rng.integers(len(self.points), size=(2, count))]
        least, most = STEP_FACTORS
        factors = least * (most / least) ** rng.random((count, 1)) * 2.38 / np.sqrt(2 * size)
        return points + factors * (one - other), np.zeros(count)


def is_inside(points: Array) -> Array:
    return np.all((points > 0) & (points < 1), axis=-1)
