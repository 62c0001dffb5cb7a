"""The power law that a PSD follows at its lowest frequencies, and where it levels off."""

from typing import NamedTuple

import numpy as np

from semipsd.core.arrays import Array

EXPONENTS = np.linspace(-4, 6, 101)


class PowerLaws(NamedTuple):
    """Fits of S = level × (f² + k²)^(−α / 2), with f in bins. Each is (exponent α, knee k)."""

    deviance: Array  # minus Whittle's log likelihood
    level: Array

    @classmethod
    def of(cls, periodogram: Array, bins: Array, knees: Array) -> "PowerLaws":
        logs = -np.multiply.outer(EXPONENTS, np.log(np.hypot(bins, knees[:, None])))
        levels = np.mean(periodogram * np.exp(-logs), axis=2) + 1e-300
        return cls(bins.size * np.log(levels) + logs.sum(axis=2), levels)
