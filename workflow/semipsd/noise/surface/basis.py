"""Orthonormal spline wavelets, on any points with any weights.

Each level halves the knots' spacing. Its cubic splines are made orthogonal to the coarser ones, and
then to each other by Löwdin's method, which keeps each in its place.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from semipsd.core.arrays import Array

NEIGHBOURS = 2  # functions of a level that share a variance
WEAKEST = 1e-3  # of a level's singular values, over its largest


class Wavelets(NamedTuple):
    values: Array  # (point, function). The first is constant
    level: Array  # of each function
    group: Array  # of each function, numbered through all the levels
    rank: Array  # of each level: about how many half-cycles its functions have in the whole range

    @classmethod
    def on(
        cls, x: Array, weights: Array, depth: int, ends: str, jumps: Sequence[float] = ()
    ) -> "Wavelets":
        """`x` runs from 0 to 1, and `ends` is the splines' condition there, as SciPy names it.

        A step at each of the `jumps` comes before the splines, as a level of its own.
        """
        values = np.empty((x.size, 0))
        root = np.sqrt(weights)[:, None]
        sizes = list[int]()
        ranks = list[float]()
        for rank, new in _levels(x, depth, ends, jumps):
            for _ in range(2):  # once leaves too much rounding
                new = new - values @ (values.T @ (weights[:, None] * new))
            _, singular, turn = np.linalg.svd(root * new, full_matrices=False)
            inverse_root = turn.T / singular.clip(WEAKEST * singular[0]) @ turn
            values = np.hstack([values, new @ inverse_root])
            sizes = [*sizes, new.shape[1]]
            ranks = [*ranks, rank]
        begins = np.concatenate([np.arange(size) % NEIGHBOURS == 0 for size in sizes])
        return cls(
            values, np.arange(len(sizes)).repeat(sizes), begins.cumsum() - 1, np.array(ranks)
        )

    def scaled(self, weights: Array) -> "Wavelets":
        """Return the basis scaled to a norm of 1 under other weights."""
        return self._replace(values=self.values / np.sqrt(weights @ self.values**2))


def _levels(
    x: Array, depth: int, ends: str, jumps: Sequence[float]
) -> Iterator[tuple[float, Array]]:
    for jump in (-np.inf, *jumps):
        yield 0.0, (x > jump).astype(float)[:, None]
    for level in range(depth + 1):
        knots = np.linspace(0, 1, 2**level + 1)
        new = np.eye(knots.size)[:, 1::2]
        yield 2**level - (new.shape[1] - 1) / 2, CubicSpline(knots, new, bc_type=ends)(x)
