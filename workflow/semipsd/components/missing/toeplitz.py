"""The inverse of a long gap's precision matrix, which is Toeplitz.

With several channels its entries are blocks. `lags` are then (lag, channel, channel).
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from semipsd.core.arrays import Array
from semipsd.kernels.jit import helper, kernel


class ToeplitzInverse:
    """The inverse of a Toeplitz matrix.

    It has the formula of Gohberg and Semencul (1972), or of Gohberg and Heinig (1974) for blocks.

        T⁻¹ = L(a) L(a)ᵀ − L(b) L(b)ᵀ

    Here a and b are T's forward and backward prediction-error filters, scaled to errors of unit
    variance, with b delayed by a step. L(·) is the lower triangular Toeplitz matrix with that first
    column. Shorter filters give the inverse of a matrix that shares T's first lags, and is still
    positive definite.
    """

    def __init__(self, filters: "Filters", size: int) -> None:
        order, count = filters.forward.shape[:2]
        columns = np.zeros((2, size, count, count))
        self.length = fft.next_fast_len(2 * int(size), real=True)
        columns[0, :order], columns[1, size - order + 1 :] = filters.forward, filters.backward[:-1]
        self.columns = fft.rfft(np.moveaxis(columns, 1, -1).copy(), self.length)
        self.conjugates = self.columns.conj()

    def __matmul__(self, x: Array) -> Array:
        """Multiply x, in which the channels are interleaved."""
        rows = x.reshape(-1, self.columns.shape[1]).T
        halfway = np.sum(self.conjugates * fft.rfft(rows.copy(), self.length)[:, None], axis=1)
        halfway = fft.irfft(halfway, self.length)[..., : rows.shape[1]]
        first, second = np.sum(self.columns * fft.rfft(halfway, self.length)[:, None], axis=2)
        return fft.irfft(first - second, self.length)[:, : rows.shape[1]].T.ravel()


class Filters(NamedTuple):
    forward: Array
    backward: Array


def prediction_filters(lags: Array) -> Filters:
    """Return the filters, or raise LinAlgError if rounding has made the matrix indefinite."""
    if lags.shape[1] == 1:
        predictor, error = durbin(lags.flatten())
        if not error > 0:
            raise np.linalg.LinAlgError
        forward = predictor[:, None, None] / np.sqrt(error)
        return Filters(forward, forward[::-1])
    filters, errors = whittle(np.moveaxis(lags[::-1], 0, -1).copy())
    if not np.isfinite(errors).all():
        raise np.linalg.LinAlgError
    size, count = lags.shape[:2]
    scaled = np.linalg.solve(np.linalg.cholesky(errors), filters.reshape(2, count, -1))
    return Filters(*scaled.reshape(2, count, count, size).transpose(0, 3, 2, 1))


@kernel
def whittle(lags: Array) -> tuple[Array, Array]:
    """Return the filters a and b, and their errors' covariances U and V (Whittle 1963).

        Δ = Σ_j lags[k − j] a_j,    a_j ← a_j − b_{j−1} V⁻¹ Δ,    b_j ← b_{j−1} − a_j U⁻¹ Δᵀ

    Here the lags lie along the last axis, from the longest. The filters' blocks are transposed, and
    b is stored up to that axis's end, so that its delay needs no copy.
    """
    count, _, size = lags.shape
    filters = np.zeros((2, count, count, size))
    errors = np.empty((2, count, count))
    mismatch = np.empty((2, count, count))
    reflections = np.empty((2, count, count))
    spare = np.empty((count, count))
    before = np.empty((count, size))
    for p in range(count):
        filters[0, p, p, 0] = filters[1, p, p, size - 1] = 1.0
        for q in range(count):
            errors[0, p, q] = errors[1, p, q] = lags[p, q, size - 1]
    for end in range(2, size + 1):
        first = size - end
        for p in range(count):
            for q in range(count):
                total = 0.0
                for r in range(count):
                    total += _dot(lags[p, r, first:], filters[0, q, r, :end])
                mismatch[1, p, q] = mismatch[0, q, p] = total
        for side in range(2):
            _solve(errors[side], mismatch[side], spare, reflections[side])
        for p in range(count):
            for q in range(count):
                for side in range(2):
                    errors[side, p, q] -= _dot(mismatch[side, p], reflections[1 - side, :, q])
        for r in range(count):
            for p in range(count):
                a = filters[0, p, r, :end]
                for j in range(end):
                    before[p, j] = a[j]
                for q in range(count):
                    _subtract(a, reflections[1, q, p], filters[1, q, r, first:])
            for p in range(count):
                for q in range(count):
                    _subtract(filters[1, p, r, first:], reflections[0, q, p], before[q])
    return filters, errors


@helper
def _dot(x: Array, y: Array) -> float:
    total = 0.0
    for j in range(x.size):
        total += x[j] * y[j]
    return total


@helper
def _subtract(x: Array, factor: float, y: Array) -> None:
    for j in range(x.size):
        x[j] -= factor * y[j]


@helper
def _solve(matrix: Array, right: Array, spare: Array, out: Array) -> None:
    """Set `out` to matrix⁻¹ right, by Gauss and Jordan. A covariance needs no pivoting."""
    count = len(matrix)
    for p in range(count):
        for q in range(count):
            spare[p, q], out[p, q] = matrix[p, q], right[p, q]
    for p in range(count):
        for q in range(count):
            if q != p:
                factor = spare[q, p] / spare[p, p]
                _subtract(spare[q], factor, spare[p])
                _subtract(out[q], factor, out[p])
    for p in range(count):
        for q in range(count):
            out[p, q] /= spare[p, p]


@kernel
def durbin(lags: Array) -> tuple[Array, float]:
    """Return the prediction-error filter and its error, by the recursion of Durbin (1960).

        κ = − Σ_j a_j lags[k − j] / v,    a_j ← a_j + κ a_{k−j},    v ← (1 − κ²) v

    The error is not positive if rounding has made the matrix indefinite.
    """
    size = lags.size
    error = lags[0]
    # The filter, and the same from the end.
    predictor = np.zeros(size)
    mirrored = np.zeros(size)
    predictor[0] = mirrored[size - 1] = 1.0
    for k in range(1, size):
        forward = predictor[: k + 1]
        backward = mirrored[size - 1 - k :]
        total = 0.0
        for j in range(k + 1):
            total += backward[j] * lags[j]
        reflection = -total / error
        for j in range(k + 1):
            a = forward[j]
            b = backward[j]
            forward[j], backward[j] = a + reflection * b, b + reflection * a
        error *= 1 - reflection * reflection
        if not error > 0:
            break
    return predictor, error
