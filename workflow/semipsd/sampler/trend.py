"""A trend, as a component: a regression on Legendre's polynomials in time."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.spectra import multiplicity, squared_modulus
from semipsd.sampler.component import Component, ComponentChain
from semipsd.sampler.power_law import EXPONENTS, PowerLaws
from semipsd.sampler.state import State

LOW_BINS = 64  # those whose power law is extrapolated
KNEES, KNEE_PRIOR = np.array([0, 3, 9, 27]), np.array([3, 1, 1, 1])  # half on there being none
NEAR_POLE = 0.95  # ζ is infinite at 1, where the noise's own drift has no finite variance
LEAST_SHARE = 1e-6  # of the variance that the lowest bin has, so that the prior stays proper
RENEWAL = 4  # the curves are carried through the gaps anew at every such tuning


@dataclass(eq=False)
class Trend(Component):
    """A draw has the curves' `coefficients`. Their prior is flat, but for that of a `drift`."""

    term: int
    curves: Array  # (curve, sample)
    coefficients: Array  # of what has been subtracted so far
    drift: int = 0  # the degree of the last curve, if that is part of the noise
    span: float = 1.0  # the share of the term that the curves cover
    sweeps: int = 3  # a draw costs about one, and changes only the lowest frequencies
    precision: float = 0.0  # of the last coefficient's normal prior

    def pilot(self, state: State, rng: Generator) -> None:
        if self.drift:
            self.precision = 1 / drift_variance(state, self.term, self.drift, self.span)
        self.coefficients = self.start(state, rng).update(state)["coefficients"][0]

    def start(self, state: State, rng: Generator) -> "TrendChain":
        return TrendChain(self, state, rng)


def drift_variance(state: State, j: int, degree: int, span: float) -> float:
    """What red noise has below the lowest frequency, as the variance of a polynomial's coefficient.

    Whittle's likelihood has a sum over frequencies, where the covariance has an integral. For a PSD
    of S₁ f^−α, Navot's (1961) form of the Euler-Maclaurin formula gives their difference. It is the
    covariance of a random multiple of t^d, with the time t in periods of the lowest frequency, and

        variance = − ζ(α − 2d) (2π)^2d S₁ / d!².

    So a random walk is a Brownian bridge and a random slope. This is the mean over the power laws
    that the lowest bins allow. One with a knee has nothing below them.
    """
    from scipy.special import zeta  # slow to import, and the paper's jobs have no trend

    n = state.terms[j].spectrum.n
    bins = np.arange(degree + 1, min(LOW_BINS, max(n // 8, 2 * degree + 4)))
    laws = PowerLaws.of(2 * squared_modulus(state.residuals[j][bins]) / n**2, bins, KNEES)
    odds = KNEE_PRIOR * np.exp(laws.deviance.min() - laws.deviance)
    shares = np.maximum(-zeta(np.clip(EXPONENTS - 2 * degree, -2, NEAR_POLE)), LEAST_SHARE)
    power = (odds[:, 0] @ (shares * laws.level[:, 0])) / odds.sum()
    power = max(power, LEAST_SHARE * np.min(laws.level[EXPONENTS >= 0]))
    # Legendre's polynomial on the span begins with binom(2d, d) (t / span)^d.
    unit = (2 * np.pi * span) ** degree / math.factorial(degree) / math.comb(2 * degree, degree)
    return float(power * unit**2)


class TrendChain(ComponentChain):
    """The missing samples move with the trend, or the two would hold each other.

    So each curve is carried through the gaps as the noise would be, by its conditional mean. Under
    their flat priors that is only a change of variables.
    """

    def __init__(self, trend: Trend, state: State, rng: Generator) -> None:
        self.trend, self.coefficients, self.rng = trend, trend.coefficients, rng
        self.sweeps, self.tunings = trend.sweeps, 0
        self._bridge(state)

    def update(self, state: State) -> Draws:
        """Generalised least squares: the step is N((XᵀWX)⁻¹ XᵀW x, (XᵀWX)⁻¹), by a QR factor.

        The prior is one more observation: that the last coefficient is zero.
        """
        j, prior = self.trend.term, np.sqrt(self.trend.precision)
        x, weights = state.gaussian(j)
        root = np.sqrt(multiplicity(state.terms[j].spectrum.n) * weights)
        design = (root * state.steadied(j, self.design)).view(float).T
        basis, triangle = np.linalg.qr(np.vstack([design, prior * np.eye(len(self.design))[-1]]))
        white = np.append((root * x).view(float), -prior * self.coefficients[-1]) @ basis
        signs = np.sign(triangle.diagonal())  # which rounding decides, and should not show
        step = np.linalg.solve(triangle, white + signs * self.rng.standard_normal(signs.size))
        self.coefficients = self.coefficients + step
        state.subtract_observed(j, step @ self.design)
        state.imputed[j] += step @ self.shifts
        return Draws({"coefficients": self.coefficients[None]})

    def tune(self, state: State) -> None:
        if self.tunings % RENEWAL == 0:
            self._bridge(state)
        self.tunings += 1

    def _bridge(self, state: State) -> None:
        j, curves = self.trend.term, self.trend.curves.copy()
        n, missing = curves.shape[1], state.terms[j].missing
        self.shifts = np.zeros((len(curves), missing.size))
        if solver := state.solvers.get(j):
            x, weights = state.gaussian(j)
            size = np.abs(np.fft.irfft(x, n)).max()  # the solver's tolerance is for the data's size
            for shift, curve in zip(self.shifts, curves, strict=True):
                pull = n * weights * state.steadied(j, np.fft.rfft(size * curve))
                target = np.fft.irfft(state.pulled_back(j, pull), n)[missing]
                shift[:] = solver.solve(n * weights, target, state.modulations.get(j)).values / size
            curves[:, missing] -= self.shifts
        self.design = np.fft.rfft(curves)
