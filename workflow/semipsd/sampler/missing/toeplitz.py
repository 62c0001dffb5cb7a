"""The inverse of a long gap's precision matrix, which is Toeplitz."""

import numpy as np
from scipy import fft

from semipsd.core.arrays import Array
from semipsd.sampler.jit import kernel


class ToeplitzInverse:
    """By the formula of Gohberg and Semencul (1972), in six FFTs.

        T⁻¹ = (L(a) L(a)ᵀ − L(b) L(b)ᵀ) / v,    b = (0, a_{m−1}, …, a_1)

    Here a is T's prediction-error filter, v is its error, and L(·) is the lower triangular Toeplitz
    matrix with that first column. A shorter filter gives the inverse of a matrix that shares T's
    first lags, and is still positive definite.
    """

    def __init__(self, predictor: Array, error: float, size: int) -> None:
        columns, self.length = np.zeros((2, size)), fft.next_fast_len(2 * size, True)
        columns[0, : predictor.size] = predictor / np.sqrt(error)
        columns[1, 1:] = columns[0, :0:-1]
        self.columns = fft.rfft(columns, self.length)

    def __matmul__(self, x: Array) -> Array:
        halfway = fft.irfft(self.columns.conj() * fft.rfft(x, self.length), self.length)
        first, second = self.columns * fft.rfft(halfway[:, : x.size], self.length)
        return fft.irfft(first - second, self.length)[: x.size]


@kernel
def durbin(lags: Array) -> tuple[Array, float]:
    """The prediction-error filter and its error, by the recursion of Durbin (1960).

        κ = − Σ_j a_j lags[k − j] / v,    a_j ← a_j + κ a_{k−j},    v ← (1 − κ²) v

    The error is not positive if rounding has made the matrix indefinite.
    """
    size, error = lags.size, lags[0]
    predictor, mirrored = np.zeros(size), np.zeros(size)  # the filter, and the same from the end
    predictor[0] = mirrored[size - 1] = 1.0
    for k in range(1, size):
        forward, backward, total = predictor[: k + 1], mirrored[size - 1 - k :], 0.0
        for j in range(k + 1):
            total += backward[j] * lags[j]
        reflection = -total / error
        for j in range(k + 1):
            a, b = forward[j], backward[j]
            forward[j], backward[j] = a + reflection * b, b + reflection * a
        error *= 1 - reflection * reflection
        if not error > 0:
            break
    return predictor, error
