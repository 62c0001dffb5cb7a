"""Sums of sinusoids at even times, and products with them."""

import numpy as np

from semipsd.core.arrays import Array


class Sinusoids:
    """exp(2πi f t) for each frequency f, at so many times that are 1 apart and centred on zero.

    With t = a L + b it is a product of two short tables, so a sum over the frequencies or over the
    times is one product of matrices, and needs next to no exponentials.
    """

    def __init__(self, frequencies: Array, size: int) -> None:
        self.size = size
        width = int(np.sqrt(size)) + 1
        turns = 2j * np.pi * frequencies
        self.coarse = _progression(turns * (1 - size) / 2, turns * width, -(-size // width))
        self.fine = _progression(0 * turns, turns, width)

    def sum(self, amplitudes: Array) -> Array:
        """Return Σ_k Re(c_k exp(2πi f_k t))."""
        left = np.multiply(self.coarse.T, amplitudes, order="C").view(float)
        right = np.conj(self.fine.T, order="C").view(float)
        return (left @ right.T).ravel()[: self.size]

    def transform(self, values: Array) -> Array:
        """Return Σ_t x_t exp(−2πi f_k t)."""
        table = np.zeros((self.coarse.shape[1], self.fine.shape[1]))
        table.ravel()[: self.size] = values
        halfway = (table @ self.fine.T.copy().view(float)).view(complex)
        return np.sum(self.coarse * halfway.T, axis=1).conj()


def _progression(first: Array, step: Array, count: int) -> Array:
    """Return rows of exp(first + k step). A product takes a tenth of an exponential's time."""
    factors = np.empty((first.size, count), complex)
    factors[:, 0] = np.exp(first)
    factors[:, 1:] = np.exp(step)[:, None]
    return np.cumprod(factors, axis=1, out=factors)


def centred_times(size: int) -> Array:
    return np.arange(size) - (size - 1) / 2
