"""Equations in a stationary series's precision matrix, restricted to some of its samples.

Under Whittle's likelihood that matrix is circulant, so a product with it takes two FFTs. The
equations are solved by conjugate gradients. A `precision` is its eigenvalue at each Fourier bin.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, linalg

from semipsd.core.arrays import Array
from semipsd.sampler.jit import kernel
from semipsd.sampler.missing.toeplitz import ToeplitzInverse, durbin
from semipsd.sampler.modulation import Modulation

TOLERANCE = 1e-4  # of the squared error, in the samples' own standard deviations, summed over all
MOST_STEPS = 1000  # a solve that needs more is lost in rounding
TOGETHER, BLOCK = 512, 32  # so few unknowns are one block. More are in blocks of about this size
LONGEST_DENSE, BLOCK_MEMORY = 256, 2**23  # a longer gap is quicker by FFTs. The numbers in all
LONGEST_FILTER = 8192  # so many lags of a long gap's matrix are matched, in a twentieth of a second
LEAST_RIDGE, RIDGE_GROWTH = 1e-14, 30  # from about the rounding error, in a few tries
# Times in microseconds: of a step, and more for each sample; of setting up a block, and more for
# the cube of a dense one's size and for the square of a filter's.
STEP_TIME, SAMPLE_TIME, BLOCK_TIME, CUBE_TIME, SQUARE_TIME = 100, 0.03, 100, 2e-4, 7e-4


class Solution(NamedTuple):
    values: Array
    steps: int
    converged: bool


class Solver:
    """Its preconditioner is exact within each block, for the precision that it was built with.

    `cost` is about how many steps take as long as building it.
    """

    def __init__(self, size: int, missing: Array, precision: Array) -> None:
        self.size, self.missing = size, missing
        blocks = _blocks(missing)
        lags, lengths = fft.irfft(precision, size), np.diff(blocks)[:, 0]
        unbroken = missing[blocks[:, 1] - 1] - missing[blocks[:, 0]] == lengths - 1
        long = unbroken & (lengths > np.clip(BLOCK_MEMORY // missing.size, BLOCK, LONGEST_DENSE))

        self.dense = np.ascontiguousarray(blocks[~long])
        inverses = (_inverse(lags, missing[low:high]).ravel() for low, high in self.dense)
        self.inverses = np.concatenate([np.empty(0), *inverses])
        self.long = [(slice(a, b), _toeplitz_inverse(lags, b - a)) for a, b in blocks[long]]
        filters = np.minimum(lengths, LONGEST_FILTER)
        times = BLOCK_TIME + np.where(long, SQUARE_TIME * filters**2, CUBE_TIME * filters**3)
        self.cost = times.sum() / (STEP_TIME + SAMPLE_TIME * size)

    def solve(
        self, precision: Array, target: Array, modulation: Modulation | None = None
    ) -> Solution:
        """Solve Q_mm x = target, by conjugate gradients (Hestenes and Stiefel 1952).

        Under a modulation T, the matrix is Tᵀ Q T, and the preconditioner is scaled by its level.
        """
        scale = modulation.level[self.missing] if modulation else 1.0
        solution, residual, full = np.zeros(target.size), target.copy(), np.zeros(self.size)
        direction = scale * self._precondition(scale * residual)
        error, steps = residual @ direction, 0
        while error > TOLERANCE and steps < MOST_STEPS:
            full[self.missing], steps = direction, steps + 1
            if modulation:
                product = modulation.transpose(precision * modulation.apply(fft.rfft(full)))
            else:
                product = precision * fft.rfft(full)
            image = fft.irfft(product, self.size)[self.missing]
            length = error / (direction @ image)
            solution += length * direction
            residual -= length * image
            guess = scale * self._precondition(scale * residual)
            error, before = residual @ guess, error
            direction = guess + error / before * direction
        return Solution(solution, steps, bool(error <= TOLERANCE))

    def _precondition(self, residual: Array) -> Array:
        out = np.empty(residual.size)
        multiply_blocks(self.dense, self.inverses, residual, out)
        for part, inverse in self.long:
            out[part] = inverse @ residual[part]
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


def _toeplitz_inverse(lags: Array, size: int) -> ToeplitzInverse:
    first, ridge = lags[: min(size, LONGEST_FILTER)].copy(), LEAST_RIDGE * lags[0]
    while True:
        first[0] = lags[0] + ridge
        predictor, error = durbin(first)
        if error > 0:
            return ToeplitzInverse(predictor, error, size)
        ridge *= RIDGE_GROWTH
