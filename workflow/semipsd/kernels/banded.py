"""The Cholesky factorisation A = L Lᴴ of a banded precision matrix, real or complex.

A matrix is stored by diagonals: entry [j, d] lies in row j and column j − d. The factor takes
its place, with the diagonal inverted. Each function takes `width`, the number of diagonals,
so that the compiler can unroll its loops wherever that is a constant.
"""

import math

import numpy as np

from semipsd.core.arrays import Array
from semipsd.kernels.jit import helper
from semipsd.kernels.vector_math import vector_log

LEAST_PIVOT = 1e-15  # of the diagonal entry: what rounding could leave of it


@helper
def factorise(matrix: Array, width: int) -> float:
    """Overwrite A with L, and return log det A.

    L[j, k] = (A[j, k] − Σ_{m<k} L[j, m] conj L[k, m]) / L[k, k]
    """
    log_determinant = inverse_pivot = 0.0
    for j in range(np.uint64(len(matrix))):
        pivot = matrix[j, 0].real
        for back in range(np.uint64(1), np.uint64(width)):
            d = np.uint64(width) - back
            if d <= j:
                entry = matrix[j, d]
                for e in range(d + np.uint64(1), np.uint64(width)):
                    if e <= j:
                        entry -= matrix[j, e] * matrix[j - d, e - d].conjugate()
                root = matrix[j - d, 0].real
                matrix[j, d] = entry * root
                # With the last pivot at hand, this row need not wait for its square root.
                pivot -= (entry * entry.conjugate()).real * (inverse_pivot if d == 1 else root**2)
        inverse_pivot = 1 / max(pivot, LEAST_PIVOT * matrix[j, 0].real)
        matrix[j, 0] = math.sqrt(inverse_pivot)
        log_determinant -= vector_log(inverse_pivot)
    return log_determinant


@helper
def solve_lower(factor: Array, width: int, x: Array) -> None:
    """Overwrite x with L⁻¹ x, by forward substitution."""
    previous = 0 * x[0]  # kept in a register, as each step waits for it
    for j in range(np.uint64(x.size)):
        value = x[j]
        for d in range(np.uint64(2), np.uint64(width)):
            if d <= j:
                value -= factor[j, d] * x[j - d]
        x[j] = previous = (value - factor[j, 1] * previous) * factor[j, 0].real


@helper
def solve_upper(factor: Array, width: int, x: Array) -> None:
    """Overwrite x with L⁻ᴴ x, by back substitution."""
    size = np.uint64(x.size)
    carried = 0 * x[0]
    for done in range(size):
        j = size - done - np.uint64(1)
        value = x[j]
        for d in range(np.uint64(2), np.uint64(width)):
            if d <= done:
                value -= factor[j + d, d].conjugate() * x[j + d]
        x[j] = value = (value - carried) * factor[j, 0].real
        carried = factor[j, 1].conjugate() * value
