"""Equations in a stationary series's precision matrix, restricted to some of its samples.

Under Whittle's likelihood that matrix is circulant, so a product with it takes two FFTs. The
equations are solved by conjugate gradients. A `precision` is its eigenvalue at each Fourier bin.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, linalg

from semipsd.core.arrays import Array
from semipsd.sampler.jit import kernel

TOLERANCE = 1e-4  # of the squared error, in the samples' own standard deviations, summed over all
MOST_STEPS = 1000  # a solve that needs more is lost in rounding
TOGETHER, BLOCK = 512, 32  # so few unknowns are one block. More are in blocks of about this size
LONGEST_BLOCK, BLOCK_MEMORY = 2560, 2**23  # an inverse takes under a second, and all of them 64 MB
LEAST_RIDGE, RIDGE_GROWTH = 1e-14, 30  # from about the rounding error, in a few tries
GENTLE = 1e5  # a range of the PSD within which long gaps need no exact block


class Solution(NamedTuple):
    values: Array
    steps: int
    converged: bool


class Solver:
    """Its preconditioner is exact within each block, for the precision that it was built with."""

    def __init__(self, size: int, missing: Array, precision: Array) -> None:
        self.size, self.missing = size, missing
        lags = fft.irfft(precision, size)
        blocks, self.long = _blocks(missing), []
        lengths = np.diff(blocks)[:, 0]
        ordered, room = np.sort(lengths), BLOCK_MEMORY + 2 * BLOCK * missing.size
        affordable = ordered[np.cumsum(ordered**2) <= room].max(initial=0)
        gentle = precision.max() < GENTLE * precision[1:].min()
        longest = max(min(affordable, TOGETHER if gentle else LONGEST_BLOCK), 2 * BLOCK)

        self.dense = np.ascontiguousarray(blocks[lengths <= longest])
        inverses = (_inverse(lags, missing[low:high]).ravel() for low, high in self.dense)
        self.inverses = np.concatenate([np.empty(0), *inverses])
        # A long gap's matrix is nearly diagonal in a basis of sines.
        for low, high in blocks[lengths > longest]:
            length = fft.next_fast_len(high - low + 1, True) - 1
            edges = np.minimum(
                (np.arange(length + 1) + 0.5) * size / (2 * length + 2), precision.size - 1
            ).astype(int)
            sums = np.add.reduceat(precision, edges)[:-1] / np.maximum(np.diff(edges), 1)
            self.long.append((slice(low, high), np.maximum(sums, precision[1:].min())))

    def solve(self, precision: Array, target: Array) -> Solution:
        """Solve Q_mm x = target, by conjugate gradients (Hestenes and Stiefel 1952)."""
        solution, residual, full = np.zeros(target.size), target.copy(), np.zeros(self.size)
        direction = self._precondition(residual)
        error, steps = residual @ direction, 0
        while error > TOLERANCE and steps < MOST_STEPS:
            full[self.missing], steps = direction, steps + 1
            image = fft.irfft(precision * fft.rfft(full), self.size)[self.missing]
            length = error / (direction @ image)
            solution += length * direction
            residual -= length * image
            guess = self._precondition(residual)
            error, before = residual @ guess, error
            direction = guess + error / before * direction
        return Solution(solution, steps, bool(error <= TOLERANCE))

    def _precondition(self, residual: Array) -> Array:
        out = np.empty(residual.size)
        multiply_blocks(self.dense, self.inverses, residual, out)
        for part, eigenvalues in self.long:
            sines = fft.dst(residual[part], 1, eigenvalues.size, norm="ortho") / eigenvalues
            out[part] = fft.dst(sines, 1, norm="ortho")[: part.stop - part.start]
        return out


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


def _inverse(lags: Array, places: Array) -> Array:
    """With a ridge as small as rounding allows: the PSD may span more decades than a float."""
    matrix, ridge = lags[np.abs(places[:, None] - places)], LEAST_RIDGE * lags[0]
    while True:
        factor, failed = linalg.lapack.dpotrf(matrix + ridge * np.eye(places.size), lower=1)
        if not failed:
            root = linalg.lapack.dtrtri(factor, lower=1)[0]
            return root.T @ root
        ridge *= RIDGE_GROWTH
