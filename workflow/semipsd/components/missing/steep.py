"""The inverse of a gap's precision matrix, for a PSD of more decades than a float has digits.

The lags have then lost the least weights to rounding, and so would any formula that subtracts. A
square root needs only half the digits.
"""

from typing import NamedTuple

import numpy as np

from semipsd.components.missing.dense import LEAST_RIDGE
from semipsd.core.arrays import Array
from semipsd.core.spectra import multiplicity
from semipsd.kernels.jit import kernel


def is_steep(precision: Array) -> bool:
    """Return whether this is the precision of a lone channel with such a PSD."""
    weights = precision[0, 0, 1:]
    return bool(len(precision) == 1 and weights.min() < LEAST_RIDGE * weights.mean())


class SquaredInverse(NamedTuple):
    """T⁻¹ = Uᵀ U, where row k of U is the prediction-error filter of order k, of unit error."""

    root: Array

    @classmethod
    def of(cls, precision: Array, size: int, unknowns: int) -> "SquaredInverse":
        """Return it for a gap in so many samples, from their precision at each frequency."""
        turns = np.exp(1j * np.pi * np.arange(precision.size) / size)
        roots = np.sqrt(multiplicity(size) * precision / size)
        return cls(szego(roots, turns.real.copy(), turns.imag.copy(), unknowns))

    def __matmul__(self, x: Array) -> Array:
        """Multiply the unknowns of this gap, or of any shorter one."""
        root = self.root[: x.size, : x.size]
        return (root @ x) @ root


@kernel
def szego(roots: Array, cos: Array, sin: Array, size: int) -> Array:
    """Return U for the lags Σ w cos(k ω), by Szegő's recursion on the circle (Simon 2005, §1.5).

    It is Durbin's, on the filter's response A. With φ = √w A exp(i k ω / 2) at the order k,

        ψ = φ exp(i ω / 2),    κ = − Re Σ ψ² / Σ |ψ|²,    φ ← ψ + κ conj(ψ).

    The arguments are √w, and the two parts of exp(i ω / 2).
    """
    out = np.zeros((size, size))
    predictor = np.zeros(size + 1)
    predictor[0] = 1.0
    real = roots.copy()
    imag = np.zeros(roots.size)
    reflection = 0.0
    for k in range(1, size + 1):
        even = odd = 0.0
        for i in range(roots.size):
            x = (1 + reflection) * real[i]
            y = (1 - reflection) * imag[i]
            real[i], imag[i] = x * cos[i] - y * sin[i], x * sin[i] + y * cos[i]
            even += real[i] ** 2
            odd += imag[i] ** 2
        for j in range(k):
            out[k - 1, j] = predictor[k - 1 - j] / np.sqrt(even + odd)
        reflection = (odd - even) / (odd + even)
        for j in range(k // 2 + 1):
            a = predictor[j]
            b = predictor[k - j]
            predictor[j], predictor[k - j] = a + reflection * b, b + reflection * a
    return out
