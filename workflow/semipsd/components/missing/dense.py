"""Short gaps' blocks of the precision matrix, by their Cholesky factors.

`blocks` has rows of (first, stop) among the unknowns. The factors are stored one after another,
each by the rows of its lower triangle, with the diagonal inverted.
"""

import math

import numpy as np

from semipsd.core.arrays import Array
from semipsd.kernels.jit import helper, kernel

# From about the rounding error, in a few tries.
LEAST_RIDGE = 1e-14
RIDGE_GROWTH = 30


@kernel
def factorise_blocks(blocks: Array, lags: Array, channels: Array, times: Array) -> Array:
    """Factorise each block, with the least ridge that rounding allows.

    The PSD may span more decades than a float has digits.

    The entry for two unknowns is lags[their channels, the difference of their times].
    """
    size = 0
    for b in range(len(blocks)):
        size += _triangle(blocks[b, 1] - blocks[b, 0])
    factors = np.empty(size)
    at = 0
    for b in range(len(blocks)):
        own = slice(blocks[b, 0], blocks[b, 1])
        ridge = LEAST_RIDGE
        while not _factorise(lags, channels[own], times[own], ridge, factors[at:]):
            ridge *= RIDGE_GROWTH
        at += _triangle(blocks[b, 1] - blocks[b, 0])
    return factors


@helper
def _triangle(rows: int) -> int:
    return rows * (rows + 1) // 2


@helper
def _factorise(lags: Array, channels: Array, times: Array, ridge: float, out: Array) -> bool:
    """Factorise one block, and return False if a pivot is not positive.

    L[i, j] = (A[i, j] − Σ_{k<j} L[i, k] L[j, k]) / L[j, j]
    """
    for i in range(times.size):
        row = out[_triangle(i) :]
        for j in range(i + 1):
            earlier = out[_triangle(j) :]
            rest = 0.0
            entry = lags[channels[i], channels[j], times[i] - times[j]]
            for k in range(j):
                rest += row[k] * earlier[k]
            if j < i:
                row[j] = (entry - rest) * earlier[j]
            elif entry * (1 + ridge) <= rest:
                return False
            else:
                row[j] = 1 / math.sqrt(entry * (1 + ridge) - rest)
    return True


@kernel
def solve_blocks(blocks: Array, factors: Array, x: Array) -> None:
    """Overwrite each block's part of x with (L Lᵀ)⁻¹ x, by forward and back substitution."""
    at = 0
    for b in range(len(blocks)):
        part = x[blocks[b, 0] : blocks[b, 1]]
        for i in range(part.size):
            row = factors[at + _triangle(i) :]
            rest = 0.0
            for k in range(i):
                rest += row[k] * part[k]
            part[i] = (part[i] - rest) * row[i]
        for i in range(part.size - 1, -1, -1):
            row = factors[at + _triangle(i) :]
            part[i] = value = part[i] * row[i]
            for k in range(i):
                part[k] -= row[k] * value
        at += _triangle(part.size)
