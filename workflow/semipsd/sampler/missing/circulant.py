"""Equations in a stationary series's precision matrix, restricted to some of its samples.

Under Whittle's likelihood that matrix is circulant, so a product with it takes two FFTs. The
equations are solved by conjugate gradients. With several channels, it is circulant in blocks.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg

from semipsd.core.arrays import Array
from semipsd.sampler.jit import kernel
from semipsd.sampler.missing.toeplitz import ToeplitzInverse, prediction_filters

TOLERANCE = 1e-4  # of the squared error, in the samples' own standard deviations, summed over all
MOST_STEPS = 1000  # a solve that needs more is lost in rounding
TOGETHER, BLOCK = 512, 32  # so few unknowns are one block. More are in blocks of about this size
LONGEST_DENSE, BLOCK_MEMORY = 256, 2**23  # a longer gap is quicker by FFTs. The numbers in all
LONGEST_FILTER = 8192  # so many lags of a long gap's matrix are matched, in a twentieth of a second
LEAST_RIDGE, RIDGE_GROWTH = 1e-14, 30  # from about the rounding error, in a few tries
# Times in microseconds: of a step, and more for each sample; of setting up a block, and more for
# the cube of a dense one's size and for the square of a filter's. Whittle's recursion is slower.
STEP_TIME, SAMPLE_TIME, BLOCK_TIME, CUBE_TIME, SQUARE_TIME = 100, 0.03, 100, 2e-4, 7e-4
WHITTLE_TIMES = 4e-3, 15, 0  # a polynomial in the unknowns
APART = 2**40  # in time, for unknowns that must not count as neighbours


class Solution(NamedTuple):
    values: Array
    steps: int
    converged: bool


class Solver:
    """Its preconditioner is exact within each block, for the precision that it was built with.

    That is (channel, channel, bin), and `missing` indexes the channels' samples end to end. `cost`
    is about how many steps take as long as building it.
    """

    def __init__(self, size: int, missing: Array, precision: Array) -> None:
        lags, (channels, times) = fft.irfft(precision, size), np.divmod(missing, size)
        # The times at which the same channels are missing go together, so a gap is one block.
        patterns = np.bincount(times, 2**channels).astype(int)[times]
        self.order = np.argsort(places := times + APART * patterns, kind="stable")
        places, channels, times = places[self.order], channels[self.order], times[self.order]
        blocks, counts = _blocks(places), np.bitwise_count(places // APART).astype(int)
        (firsts, stops), lengths = blocks.T, np.diff(blocks)[:, 0]
        unbroken = (places[stops - 1] - places[firsts] + 1) * counts[firsts] == lengths
        long = unbroken & (lengths > np.clip(BLOCK_MEMORY // missing.size, BLOCK, LONGEST_DENSE))

        self.dense = np.ascontiguousarray(blocks[~long])
        inverses = (_inverse(lags, channels[a:b], times[a:b]).ravel() for a, b in self.dense)
        self.inverses = np.concatenate([np.empty(0), *inverses])
        self.long = [
            (slice(a, b), _toeplitz_inverse(lags, channels[a : a + counts[a]], b - a))
            for a, b in blocks[long]
        ]
        filters = np.minimum(lengths, LONGEST_FILTER)
        recursions = np.where(
            counts[firsts] > 1, np.polyval(WHITTLE_TIMES, filters), SQUARE_TIME * filters**2
        )
        spent = BLOCK_TIME + np.where(long, recursions, CUBE_TIME * filters**3)
        self.cost = spent.sum() / (STEP_TIME + SAMPLE_TIME * size * len(lags))

    def solve(
        self, times: Callable[[Array], Array], target: Array, scale: Array | float = 1.0
    ) -> Solution:
        """Solve Q_mm x = target, by conjugate gradients (Hestenes and Stiefel 1952).

        `times` multiplies by that matrix. Under an envelope, `scale` is its level.
        """
        solution, residual = np.zeros(target.size), target.copy()
        direction = scale * self._precondition(scale * residual)
        error, steps = residual @ direction, 0
        while error > TOLERANCE and steps < MOST_STEPS:
            image, steps = times(direction), steps + 1
            length = error / (direction @ image)
            solution += length * direction
            residual -= length * image
            guess = scale * self._precondition(scale * residual)
            error, before = residual @ guess, error
            direction = guess + error / before * direction
        return Solution(solution, steps, bool(error <= TOLERANCE))

    def _precondition(self, residual: Array) -> Array:
        ordered, out = residual[self.order], np.empty(residual.size)
        multiply_blocks(self.dense, self.inverses, ordered, out)
        for part, inverse in self.long:
            out[part] = inverse @ ordered[part]
        ordered[self.order] = out
        return ordered


@kernel
def multiply_blocks(blocks: Array, matrices: Array, x: Array, out: Array) -> None:
    """By a block-diagonal matrix, whose blocks are stored one after another."""
    at = 0
    for b in range(len(blocks)):
        part = x[blocks[b, 0] : blocks[b, 1]]
        for i in range(part.size):
            row, total = matrices[at : at + part.size], 0.0
            for j in range(part.size):
                total += row[j] * part[j]
            out[blocks[b, 0] + i], at = total, at + part.size


def _blocks(missing: Array) -> Array:
    """Rows of (first, stop) among the unknowns. No gap is cut, and a long one stands alone."""
    if missing.size <= TOGETHER:
        return np.array([[0, missing.size]])
    edges = np.r_[0, np.flatnonzero(np.diff(missing) > 1) + 1, missing.size]
    long = np.diff(edges) > BLOCK
    cuts = edges[np.searchsorted(edges, np.arange(0, missing.size, BLOCK))]
    cuts = np.unique(np.r_[cuts, edges[:-1][long], edges[1:][long], missing.size])
    return np.column_stack([cuts[:-1], cuts[1:]])


def _inverse(lags: Array, channels: Array, times: Array) -> Array:
    """With a ridge as small as rounding allows: the PSD may span more decades than a float."""
    matrix, ridge = lags[channels[:, None], channels, times[:, None] - times], LEAST_RIDGE
    while True:
        factor, failed = linalg.lapack.dpotrf(matrix + ridge * np.diag(matrix.diagonal()), lower=1)
        if not failed:
            root = linalg.lapack.dtrtri(factor, lower=1)[0]
            return root.T @ root
        ridge *= RIDGE_GROWTH


def _toeplitz_inverse(lags: Array, channels: Array, unknowns: int) -> ToeplitzInverse:
    order, ridge = min(unknowns, LONGEST_FILTER) // channels.size, LEAST_RIDGE
    while True:
        first = np.moveaxis(lags[channels[:, None], channels, :order], -1, 0)
        first[0] *= 1 + ridge * np.eye(channels.size)
        with suppress(np.linalg.LinAlgError):
            return ToeplitzInverse(prediction_filters(first), unknowns // channels.size)
        ridge *= RIDGE_GROWTH
