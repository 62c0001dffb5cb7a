"""Directions on the sky, and their density."""

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.draws import evenly_spaced

SQUARE_DEGREES = 4 * np.pi * np.degrees(1) ** 2  # on the whole sky
CELLS = 12 * 128**2  # as in a HEALPix map whose cells are half a degree wide
KERNELS = 1000
NEIGHBOURS = 24
BANDWIDTH = 0.7  # of the neighbours' scatter
REACH = 4  # standard deviations


def unit_vectors(angles: Array) -> Array:
    """Turn (..., 2) longitudes and latitudes into (..., 3) directions."""
    longitude, latitude = np.moveaxis(angles, -1, 0)
    across = np.cos(latitude)
    return np.stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)], -1)


def lattice() -> Array:
    """Return the longitudes and latitudes of a Fibonacci lattice, whose cells have equal areas."""
    index = np.arange(CELLS) + 0.5
    return np.column_stack(
        [index * np.pi * (3 - 5**0.5) % (2 * np.pi), np.arcsin(2 * index / CELLS - 1)]
    )


def cell_probabilities(draws: Array, cells: Array) -> Array:
    """Return the probability of each of these equal cells, by a kernel estimate from the draws.

    Both are (point, 2) angles. A ring is far longer than it is wide, so each draw's Gaussian kernel
    has the covariance of its nearest neighbours. It is never narrower than a cell.
    """
    from scipy.spatial import KDTree

    chosen = draws[evenly_spaced(len(draws), min(len(draws), KERNELS))]
    points, counts = np.unique(unit_vectors(chosen), axis=0, return_counts=True)
    ranks = np.arange(min(NEIGHBOURS, len(points))) + 1
    near = points[KDTree(points).query(points, ranks)[1]]
    near -= near.mean(axis=1, keepdims=True)
    covariances = BANDWIDTH**2 * near.mT @ near / ranks.size + np.pi / len(cells) * np.eye(3)

    targets = unit_vectors(cells)
    tree = KDTree(targets, balanced_tree=False)
    probabilities = np.zeros(len(cells))
    for point, count, covariance in zip(points, counts, covariances, strict=True):
        reach = REACH * np.sqrt(np.linalg.eigvalsh(covariance)[-1])
        within = np.array(tree.query_ball_point(point, reach))
        steps = targets[within] - point
        steps -= np.outer(steps @ point, point)  # The sphere's own curvature is no distance.
        kernel = np.exp(-np.sum(steps @ np.linalg.inv(covariance) * steps, axis=1) / 2)
        probabilities[within] += count * kernel / kernel.sum()
    return probabilities / counts.sum()


def credible_levels(probabilities: Array) -> Array:
    """Return, for each cell, the probability of it and of all the likelier ones."""
    order = np.argsort(-probabilities)
    levels = np.empty(probabilities.size)
    levels[order] = probabilities[order].cumsum()
    return levels
