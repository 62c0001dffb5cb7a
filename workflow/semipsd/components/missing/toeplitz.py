"""The inverse of a long gap's precision matrix, which is Toeplitz.

With several channels its entries are blocks. `lags` are then (lag, channel, channel).
"""

from typing import NamedTuple

import numpy as np
from numpy import fft
from scipy.fft import next_fast_len

from semipsd.core.arrays import Array
from semipsd.kernels.jit import kernel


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
        self.length = next_fast_len(2 * int(size), real=True)
        columns[0, :order], columns[1, size - order + 1 :] = filters.forward, filters.backward[:-1]
        self.columns = fft.rfft(np.moveaxis(columns, 1, -1), self.length)

    def __matmul__(self, x: Array) -> Array:
        """Multiply x, in which the channels are interleaved."""
        rows = x.reshape(-1, self.columns.shape[1]).T
        halfway = np.sum(self.columns.conj() * fft.rfft(rows, self.length)[:, None], axis=1)
        halfway = fft.irfft(halfway, self.length)[..., : rows.shape[1]]
        first, second = np.sum(self.columns * fft.rfft(halfway, self.length)[:, None], axis=2)
        return fft.irfft(first - second, self.length)[:, : rows.shape[1]].T.ravel()


class Filters(NamedTuple):
    forward: Array
    backward: Array


def prediction_filters(lags: Array) -> Filters:
    """Return the filters, or raise LinAlgError if rounding has made the matrix indefinite."""
    if lags.shape[1] > 1:
        return whittle(lags)
    predictor, error = durbin(lags.flatten())
    if not error > 0:
        raise np.linalg.LinAlgError
    forward = predictor[:, None, None] / np.sqrt(error)
    return Filters(forward, forward[::-1])


def whittle(lags: Array) -> Filters:
    """Return the filters by the recursion of Whittle (1963, Biometrika 50, 129).

    The errors have the covariances U and V.

    Δ = Σ_j lags[k − j] a_j,    a_j ← a_j − b_{j−1} V⁻¹ Δ,    b_j ← b_{j−1} − a_j U⁻¹ Δᵀ
    """
    size, count = lags.shape[:2]
    # The last row of blocks.
    row = np.hstack([*lags[::-1]])
    errors = np.array([lags[0], lags[0]])
    # The transposes of a and b, each with its blocks side by side. So b's delay is only a view.
    filters = np.zeros((2, count, size * count))
    filters[0, :, :count] = filters[1, :, -count:] = np.eye(count)
    for end in range(2 * count, (size + 1) * count, count):
        a = filters[0, :, :end]
        b = filters[1, :, -end:]
        mismatch = row[:, -end:] @ a.T
        both = np.array([mismatch.T, mismatch])
        reflections = np.linalg.solve(errors, both)
        errors -= both @ reflections[::-1]
        from_a = reflections[0].T @ a
        a -= reflections[1].T @ b
        b -= from_a
    scaled = np.linalg.solve(np.linalg.cholesky(errors), filters)
    return Filters(*scaled.swapaxes(1, 2).reshape(2, *lags.shape))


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
