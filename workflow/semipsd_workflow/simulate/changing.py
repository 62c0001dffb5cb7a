"""Noise whose spectrum changes: ARMA processes whose coefficients are functions of u = t / n.

LS1 to LS3 and PS1 are after Tang, Kirch, Lee and Meyer (arXiv:2303.11561). The slow and the
piecewise autoregression are after Rosen, Wood and Stoffer (2012, JASA 107, 1575).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array

SETTLING = 500  # samples before the first, at its coefficients
Coefficients = Callable[[Array], tuple[Any, Any]]  # at the lags 1 and 2


@dataclass(frozen=True)
class Changing:
    """x[t] = Σ ar_k x[t − k] + e[t] + Σ ma_k e[t − k]"""

    n: int
    ar: Coefficients = lambda u: (0, 0)
    ma: Coefficients = lambda u: (0, 0)

    def simulate(self, rng: Generator) -> Array:
        (ar, ma), size = self._at(np.arange(-SETTLING, self.n).clip(0) / self.n), SETTLING + self.n
        e, x = rng.standard_normal(size), np.zeros(size)
        for t in range(2, size):
            x[t] = e[t] + ar[t] @ x[[t - 1, t - 2]] + ma[t] @ e[[t - 1, t - 2]]
        return x[SETTLING:]

    def psd(self, u: Array, frequency: Array) -> Array:
        """(time, frequency): one-sided, at a rate of 1."""
        (ar, ma), turns = self._at(u), np.exp(-2j * np.pi * np.outer([1, 2], frequency))
        return 2 * np.abs((1 + ma @ turns) / (1 - ar @ turns)) ** 2

    def _at(self, u: Array) -> list[Array]:
        return [np.column_stack([0 * u + c for c in each(u)]) for each in (self.ar, self.ma)]


CHANGING = {
    "unchanging": Changing(1500, ar=lambda u: (1.1, -0.6)),
    "LS1": Changing(1500, ma=lambda u: (1.122 * (1 - 1.718 * np.sin(np.pi * u / 2)), -0.81)),
    "LS2": Changing(1500, ma=lambda u: (1.1 * np.cos(1.5 - np.cos(4 * np.pi * u)), 0)),
    "LS3": Changing(1500, ar=lambda u: (1.2 * u - 0.6, 0)),
    "PS1": Changing(1500, ar=lambda u: (np.where(u < 0.5, -0.5, 0.5), 0)),
    "slow AR": Changing(1024, ar=lambda u: (0.8 * (1 - 0.5 * np.cos(np.pi * u)), -0.81)),
    "piecewise AR": Changing(
        1024, ar=lambda u: (np.select([u < 0.5, u < 0.75], [0.9, 1.69], 1.32), -0.81 * (u >= 0.5))
    ),
}
