"""Equations in a stationary series's precision matrix, restricted to some of its samples.

Under Whittle's likelihood that matrix is circulant, so a product with it takes two FFTs. The
equations are solved by conjugate gradients. With several channels, it is circulant in blocks.
"""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from typing import NamedTuple

import numpy as np

from semipsd.components.missing.dense import (
    LEAST_RIDGE,
    RIDGE_GROWTH,
    factorise_blocks,
    solve_blocks,
)
from semipsd.components.missing.steep import SquaredInverse, is_steep
from semipsd.components.missing.toeplitz import ToeplitzInverse, prediction_filters
from semipsd.core.arrays import Array

TOLERANCE = 1e-4  # of the squared error, in the samples' own standard deviations, summed over all
MOST_STEPS = 1000  # a solve that needs more is lost in rounding
# So few unknowns are one block. More are in blocks of about this size.
TOGETHER = 512
BLOCK = 32
# A longer gap is quicker by FFTs. The numbers in all.
LONGEST_DENSE = 256
BLOCK_MEMORY = 2**23
LONGEST_FILTER = 8192  # so many lags of a long gap's matrix are matched, in a twentieth of a second
LONGEST_ROOT = 2048  # unknowns, whose inverse's square root takes 32 MB
# Times in microseconds: of a step, and more for each sample. Those of setting up a block are
# polynomials in its size: for a dense one, for a filter by Durbin's recursion, and by Whittle's.
STEP_TIME = 50
SAMPLE_TIME = 0.03
DENSE_TIMES = (2e-5, 0.01, 0, 0)
DURBIN_TIMES = (7e-4, 0, 100)
WHITTLE_TIMES = (1e-3, 0.2, 200)
SZEGO_TIME = 3e-4  # for each lag and sample
APART = 2**40  # in time, for unknowns that must not count as neighbours


class Solution(NamedTuple):
    values: Array
    steps: int
    converged: bool


class Solver:
    """A solver whose preconditioner is exact in each block, for the precision it was built with.

    That is (channel, channel, bin), and `missing` indexes the channels' samples end to end. `cost`
    is about how many steps take as long as building it.
    """

    def __init__(self, size: int, missing: Array, precision: Array) -> None:
        self.size = size
        self.missing = missing
        (channels, times) = np.divmod(missing, size)
        # The times at which the same channels are missing go together, so a gap is one block.
        patterns = np.bincount(times, 2**channels).astype(int)[times]
        places = times + APART * patterns
        self.order = np.argsort(places, kind="stable")
        places = places[self.order]
        self.channels = channels[self.order]
        self.times = times[self.order]
        blocks = _blocks(places)
        counts = np.bitwise_count(places // APART).astype(int)
        (firsts, stops) = blocks.T
        lengths = np.diff(blocks)[:, 0]
        unbroken = (places[stops - 1] - places[firsts] + 1) * counts[firsts] == lengths
        self.is_steep = is_steep(precision)
        longest_dense = np.clip(BLOCK_MEMORY // missing.size, BLOCK, LONGEST_DENSE)
        long = unbroken & (lengths > (BLOCK if self.is_steep else longest_dense))
        rooted = self.is_steep & long & (lengths <= LONGEST_ROOT)
        self.root_size = int(lengths[rooted].max(initial=0))

        self.dense = np.ascontiguousarray(blocks[~long])
        self.gaps = [(slice(a, b), self.channels[a : a + counts[a]]) for a, b in blocks[long]]
        self._factorise(precision)
        filters = np.minimum(lengths, LONGEST_FILTER)
        durbin = np.polyval(DURBIN_TIMES, filters)
        whittle = np.polyval(WHITTLE_TIMES, filters)
        recursions = np.where(counts[firsts] > 1, whittle, durbin)
        recursions[rooted] = SZEGO_TIME * size * lengths[rooted] / max(rooted.sum(), 1)
        spent = np.where(long, recursions, np.polyval(DENSE_TIMES, lengths))
        self.cost = spent.sum() / (STEP_TIME + SAMPLE_TIME * size * len(precision))

    def renewed(self, precision: Array) -> "Solver":
        """Return a solver for the same samples, under this precision."""
        if is_steep(precision) and not self.is_steep:
            return Solver(self.size, self.missing, precision)
        other = copy(self)
        other._factorise(precision)  # noqa: SLF001
        return other

    def _factorise(self, precision: Array) -> None:
        lags = np.ascontiguousarray(np.fft.irfft(precision, self.size))
        self.factors = factorise_blocks(self.dense, lags, self.channels, self.times)
        self.long: list[tuple[slice, SquaredInverse | ToeplitzInverse]] = []
        squared = self.root_size and SquaredInverse.of(precision[0, 0], self.size, self.root_size)
        for part, channels in self.gaps:
            unknowns = part.stop - part.start
            if squared and unknowns <= self.root_size:
                self.long.append((part, squared))
            else:
                self.long.append((part, _toeplitz_inverse(lags, channels, unknowns)))

    def solve(
        self, times: Callable[[Array], Array], target: Array, scale: Array | float = 1.0
    ) -> Solution:
        """Solve Q_mm x = target, by conjugate gradients (Hestenes and Stiefel 1952).

        `times` multiplies by that matrix. Under an envelope, `scale` is its level.
        """
        solution = np.zeros(target.size)
        residual = target.copy()
        direction = scale * self._precondition(scale * residual)
        error = residual @ direction
        steps = 0
        # Rounding can make the preconditioner indefinite, and this estimate negative.
        while abs(error) > TOLERANCE and steps < MOST_STEPS:
            image = times(direction)
            steps = steps + 1
            length = error / (direction @ image)
            solution += length * direction
            residual -= length * image
            guess = scale * self._precondition(scale * residual)
            error, before = residual @ guess, error
            direction = guess + error / before * direction
        return Solution(solution, steps, bool(abs(error) <= TOLERANCE))

    def _precondition(self, residual: Array) -> Array:
        out = residual[self.order]
        unordered = np.empty(residual.size)
        solve_blocks(self.dense, self.factors, out)
        for part, inverse in self.long:
            out[part] = inverse @ out[part]
        unordered[self.order] = out
        return unordered


def _blocks(missing: Array) -> Array:
    """Return rows of (first, stop) among the unknowns. No gap is cut, and a long one is alone."""
    if missing.size <= TOGETHER:
        return np.array([[0, missing.size]])
    edges = np.r_[0, np.flatnonzero(np.diff(missing) > 1) + 1, missing.size]
    long = np.diff(edges) > BLOCK
    cuts = edges[np.searchsorted(edges, np.arange(0, missing.size, BLOCK))]
    cuts = np.unique(np.r_[cuts, edges[:-1][long], edges[1:][long], missing.size])
    return np.column_stack([cuts[:-1], cuts[1:]])


def _toeplitz_inverse(lags: Array, channels: Array, unknowns: int) -> ToeplitzInverse:
    order = min(unknowns, LONGEST_FILTER) // channels.size
    ridge = LEAST_RIDGE
    while True:
        first = np.moveaxis(lags[channels[:, None], channels, :order], -1, 0)
        first[0] *= 1 + ridge * np.eye(channels.size)
        with suppress(np.linalg.LinAlgError):
            return ToeplitzInverse(prediction_filters(first), unknowns // channels.size)
        ridge *= RIDGE_GROWTH
