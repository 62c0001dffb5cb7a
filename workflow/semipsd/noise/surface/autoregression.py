"""An autoregression whose coefficients are polynomials in time, with steps (Subba Rao 1970).

    x[t] = Σ_k a_k(t) x[t − k] + e[t],    S(t, f) ∝ 1 / |1 − Σ_k a_k(t) exp(−2πi f k)|²

A peak that glides takes it a few numbers, where a surface needs many. So it may be the reference.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.autoregression import Autoregressions
from semipsd.core.spectra import squared_modulus
from semipsd.core.stored import stored

MOST_ORDER = 8
MOST_DEGREE = 6
SPARE_DEGREES = 2  # an odd one and an even one
RIDGE = 1e-12


@stored("autoregression")
@dataclass(frozen=True)
class Autoregression:
    """Under a flat prior, its coefficients are normal about their least-squares values."""

    n: int
    jumps: list[int]
    coefficients: Array  # (lag, function of time)
    spread: Array  # a root of their covariance
    variance: float  # of the innovations
    log_evidence: float  # by Schwarz's criterion, against white noise of unit variance

    @classmethod
    def of(cls, x: Array, known: Array, jumps: list[int]) -> "Autoregression":
        """The order and the degree that have the most evidence.

        Spare degrees are fitted too, so that the band holds what that polynomial would miss.
        """
        sizes = range(len(jumps) + 1, len(jumps) + MOST_DEGREE + 2)
        functions = _functions(np.arange(x.size), x.size, jumps, sizes[-1] + SPARE_DEGREES)
        design = (_lagged(x, MOST_ORDER)[..., None] * functions[:, None]).reshape(x.size, -1)
        rows = np.column_stack([design, x])[known]
        count = len(rows)
        powers = np.sum(rows**2, axis=0)
        ridge = np.diag(np.sqrt(RIDGE * (powers + powers[-1])))
        # Its few rows stand for all of them, whichever columns are then taken.
        triangle = Autoregressions(np.vstack([rows, ridge])).triangle
        columns = np.arange(design.shape[1]).reshape(MOST_ORDER, -1)

        def fits(order: int, size: int) -> Autoregressions:
            return Autoregressions(triangle[:, np.r_[columns[:order, :size].ravel(), -1]])

        def schwarz(size: int) -> tuple[float, int, int]:
            orders = np.arange(1, MOST_ORDER + 1)
            variances = fits(MOST_ORDER, size).errors[orders * size] / count
            evidences = -(count * np.log(variances) + orders * size * np.log(count)) / 2
            return float(evidences.max()), int(orders[evidences.argmax()]), size

        evidence, order, size = max(map(schwarz, sizes))
        best = fits(order, size + SPARE_DEGREES)
        variance = best.errors[-1] / count
        inverse = np.linalg.inv(best.triangle[:-1, :-1])
        coefficients = best.coefficients(len(inverse)).reshape(order, -1)
        return cls(x.size, jumps, coefficients, inverse * np.sqrt(variance), variance, evidence)

    @property
    def changes(self) -> bool:
        return self.coefficients.shape[1] > 1 + SPARE_DEGREES

    def innovations(self, x: Array) -> Array:
        """The innovations, which have unit variance."""
        order, size = self.coefficients.shape
        weights = _functions(np.arange(self.n), self.n, self.jumps, size) @ self.coefficients.T
        return (x - np.sum(weights * _lagged(x, order), axis=1)) / np.sqrt(self.variance)

    def log_psd(self, times: Array, frequencies: Array, rng: Generator) -> Array:
        """(time, frequency): one draw, over the PSD of unit white noise."""
        order, size = self.coefficients.shape
        errors = (self.spread @ rng.standard_normal(order * size)).reshape(order, size)
        weights = _functions(times, self.n, self.jumps, size) @ (self.coefficients + errors).T
        turns = np.exp(-2j * np.pi * np.outer(np.arange(1, order + 1), frequencies))
        variance = self.variance * self.n / rng.chisquare(self.n)
        return np.log(variance / squared_modulus(1 - weights @ turns))


def _functions(times: Array, n: int, jumps: list[int], size: int) -> Array:
    """The steps, and then Legendre's polynomials."""
    polynomials = legendre.legvander(2 * times / (n - 1) - 1, size - len(jumps) - 1)
    return np.hstack([times[:, None] > np.array(jumps) - 0.5, polynomials])


def _lagged(x: Array, order: int) -> Array:
    """The first few samples have no past, so they are predicted backwards, which is the same."""
    times = np.arange(x.size)[:, None]
    lags = np.arange(1, order + 1)
    return x[np.where(times < MOST_ORDER, times + lags, times - lags)]
