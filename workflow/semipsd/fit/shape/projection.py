"""A shape's best fit, and the way that each draw of the PSD moves it.

The fit minimises Whittle's Σ k (log M + I / M), which is defined even where the shape M is wrong.
Let G be the gradient of log M, in coordinates in which Σ k G Gᵀ is the identity. A draw S with the
median S̃ has the score u = Σ k G (S̃ / M) log S, and its
parameters are those that move log M by u along G.

The PSD's prior smooths. So the draws are centred on the fit to the periodogram I, and not on their
own mean, and in no direction do they scatter less than the Cramér-Rao bound.
"""

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.periodogram import Periodogram
from semipsd.fit.shape.scan import TINY
from semipsd.fit.shape.shapes import Shape, least_squares, slopes

SINGULAR = 1e-4  # of the scaled Jacobian's largest singular value. Finite differences err by less
BEND = 0.1  # standard errors, over which a valley's curvature is judged
CHORD_STEPS = 8
TOLERANCE = 0.05  # standard errors
# A parameter is loose if it can go so many standard errors for under this deviance, and not 36.
REACH = 6
LOOSE = 12.0
IDLE_REACH = 10.0  # for one that has no standard error, over its own size or 1


def deviance_residuals(shape: Shape, data: Periodogram, point: Array) -> Array:
    """Return what sums, when squared, to twice the loss in Whittle's log likelihood."""
    logs = np.log(data.power + TINY * data.power.max()) - shape.log_psd(data.frequency, point)
    return np.copysign(np.sqrt(2 * data.information * (np.expm1(logs) - logs)), logs)


def best_fit(shape: Shape, data: Periodogram) -> Shape:
    """Return the shape moved to where Whittle's likelihood is greatest."""
    point, _ = least_squares(lambda point: deviance_residuals(shape, data, point), shape.zero)
    return shape.moved(point)


def topped_up(scores: Array, rng: Generator) -> Array:
    """Return them centred, with a variance of at least 1 in every direction."""
    centred = scores - scores.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred / len(centred))
    return (
        centred + (rng.standard_normal(scores.shape) * np.sqrt(1 - variances.clip(0, 1))) @ axes.T
    )


class Projection:
    """The neighbourhood of a shape whose origin is its best fit."""

    def __init__(self, shape: Shape, data: Periodogram) -> None:
        self.shape = shape
        self.data = data
        self.centre = shape.log_psd(data.frequency, shape.zero)
        weights = np.sqrt(data.information)[:, None]
        jacobian = weights * self._jacobian(data.frequency)
        sizes = np.linalg.norm(jacobian, axis=0)
        sizes[sizes == 0] = 1
        left, singular, right = np.linalg.svd(jacobian / sizes, full_matrices=False)
        kept = singular > SINGULAR * singular[0]
        self.scorer = (weights * left[:, kept]).T  # from a change of the log PSD to a score
        self.mover = right[kept].T / singular[kept] / sizes[:, None]  # from that to a point
        self.is_idle = np.linalg.norm(right[~kept], axis=0) > 0.1

    def gradient(self, frequency: Array) -> Array:
        """Return G, with the shape (frequency, score)."""
        return self._jacobian(frequency) @ self.mover

    def point(self, score: Array) -> Array:
        """Return the point with this score by the chord method, or failing that its first step."""
        point = linear = self.mover @ score
        last = np.inf
        for _ in range(CHORD_STEPS):
            change = self.shape.log_psd(self.data.frequency, point) - self.centre
            miss = score - self.scorer @ change
            size = np.sqrt(miss @ miss)
            if not size < last:
                return linear
            point = point + self.mover @ miss
            if size < TOLERANCE:
                break
            last = size
        return point

    def straightened(self) -> "Projection":
        """Return it with those parameters in logarithms whose valleys that makes straighter.

        A level is one, if it is that of a frequency far from the data. None is in logarithms yet.
        """
        shape = self.shape
        covariance = self.mover @ self.mover.T
        is_log = np.zeros(len(covariance), bool)
        for j in np.flatnonzero(~self.is_idle & (shape.origin != 0)):
            step = BEND * covariance[j] / np.sqrt(covariance[j, j])
            is_own = np.arange(step.size) == j
            in_logs = shape.with_logs(is_own), np.where(is_own, step / shape.origin[j], step)
            is_log[j] = self._bend(*in_logs) < self._bend(shape, step) / 2
        return Projection(shape.with_logs(is_log), self.data) if is_log.any() else self

    def _bend(self, shape: Shape, step: Array) -> float:
        ends = (shape.log_psd(self.data.frequency, point) for point in (step, -step))
        return float(self.data.information @ (sum(ends) - 2 * self.centre) ** 2)

    def loose_reaches(self) -> Array:
        """Return how far each parameter is loose, as (below and above, parameter), or else 0."""
        covariance = self.mover @ self.mover.T
        errors = np.sqrt(covariance.diagonal())
        sizes = np.where(self.shape.is_log, 1, np.maximum(np.abs(self.shape.origin), 1))
        reaches = np.where(self.is_idle, IDLE_REACH * sizes, REACH * errors)
        least = self._deviance(self.shape.zero)
        found = np.zeros((2, reaches.size))
        for j, reach in enumerate(reaches):
            valley = self.shape.zero if self.is_idle[j] else covariance[j] / covariance[j, j]
            for side, offset in enumerate((-reach, reach)):
                if self.is_idle[j] or self._profile(j, offset, valley) < least + LOOSE:
                    found[side, j] = offset
        return found

    def _profile(self, j: int, offset: float, valley: Array) -> float:
        """Return the least deviance with parameter j so far from its best fit."""

        def residuals(others: Array) -> Array:
            point = np.concatenate([others[:j], [offset], others[j:]])
            return deviance_residuals(self.shape, self.data, point)

        starts = [np.delete(offset * valley, j), np.delete(self.shape.zero, j)]
        losses = [np.sum(residuals(start) ** 2) for start in starts]
        return least_squares(residuals, starts[0 if losses[0] < losses[1] else 1])[1]

    def _deviance(self, point: Array) -> float:
        return float(np.sum(deviance_residuals(self.shape, self.data, point) ** 2))

    def _jacobian(self, frequency: Array) -> Array:
        return slopes(lambda point: self.shape.log_psd(frequency, point), self.shape.zero)


def spread(points: Array, reaches: Array) -> Array:
    """Return the points, with each parameter's spread evenly over any side where it is loose."""
    ranks = points.argsort(axis=0).argsort(axis=0)
    places = np.linspace(-1, 1, len(points))[ranks]
    even = np.where(places < 0, reaches[0], reaches[1]) * np.abs(places)
    return np.where(np.abs(even) > np.abs(points), even, points)
