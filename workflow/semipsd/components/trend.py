"""A trend, as a component: a regression on Legendre's polynomials in time."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import zeta

from semipsd.components.linear import Linear
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.power_law import EXPONENTS, PowerLaws
from semipsd.core.spectra import squared_modulus
from semipsd.likelihood.likelihood import Likelihood
from semipsd.posterior.part import Part

LOW_BINS = 64  # those whose power law is extrapolated
# A knee is taken to be unlikely, as a wrong one would make a slope's error too small.
KNEES = np.array([0, 3, 9, 27])
KNEE_PRIOR = np.array([12, 1, 1, 1])
NEAR_POLE = 0.95  # ζ is infinite at 1, where the noise's own drift has no finite variance
LEAST_SHARE = 1e-6  # of the variance that the lowest bin has, so that the prior stays proper


@dataclass(eq=False)
class Trend(Linear):
    """A draw has the curves' `coefficients`. Their prior is flat, but for that of a `drift`."""

    name = "trend"

    terms: tuple[int]
    curves: Array  # (curve, sample), under the window and with the pad
    coefficients: Array  # of what has been subtracted so far
    drift: int = 0  # the degree of the last curve, if that is part of the noise
    span: float = 1.0  # the share of the term that the curves cover
    unit: float = 1.0  # the coefficient that stands for one of the data's units
    sweeps: int = 5  # A draw costs about two, and changes only the lowest frequencies.
    drift_precision: float = 0.0

    @property
    def precisions(self) -> Array:
        precisions = np.zeros(len(self.curves))
        precisions[-1] = self.drift_precision
        return precisions

    def columns(self, likelihood: Likelihood, j: int) -> Array:
        return np.fft.rfft(self.curves)

    def pilot(self, likelihood: Likelihood, rng: Generator) -> None:
        if self.drift:
            self.drift_precision = 1 / drift_variance(
                likelihood, *self.terms, self.drift, self.span
            )

    def update(self, likelihood: Likelihood, rng: Generator) -> None:
        """Do nothing, as the trend's block draws it."""

    def draw(self) -> dict[str, Any]:
        return {"coefficients": self.coefficients}

    def parts(self, draws: Draws) -> dict[int, Part]:
        return super().parts(Draws({"coefficients": draws["coefficients"] / self.unit}))


def drift_variance(likelihood: Likelihood, j: int, degree: int, span: float) -> float:
    """Return what red noise has below the lowest frequency, as the variance of a coefficient.

    Whittle's likelihood has a sum over frequencies, where the covariance has an integral. For a PSD
    of S₁ f^−α, Navot's (1961) form of the Euler-Maclaurin formula gives their difference. It is the
    covariance of a random multiple of t^d, with the time t in periods of the lowest frequency, and

        variance = − ζ(α − 2d) (2π)^2d S₁ / d!².

    So a random walk is a Brownian bridge and a random slope. This is the mean over the power laws
    that the lowest bins allow. One with a knee has nothing below them.
    """
    n = likelihood.terms[j].spectrum.n
    bins = np.arange(degree + 1, min(LOW_BINS, max(n // 8, 2 * degree + 4)))
    laws = PowerLaws.of(2 * squared_modulus(likelihood.residuals[j][bins]) / n**2, bins, KNEES)
    odds = KNEE_PRIOR * np.exp(laws.deviance.min() - laws.deviance)
    shares = np.maximum(-zeta(np.clip(EXPONENTS - 2 * degree, -2, NEAR_POLE)), LEAST_SHARE)
    power = (odds[:, 0] @ (shares * laws.level[:, 0])) / odds.sum()
    power = max(power, LEAST_SHARE * np.min(laws.level[EXPONENTS >= 0]))
    # Legendre's polynomial on the span begins with binom(2d, d) (t / span)^d.
    unit = (2 * np.pi * span) ** degree / math.factorial(degree) / math.comb(2 * degree, degree)
    return float(power * unit**2)
