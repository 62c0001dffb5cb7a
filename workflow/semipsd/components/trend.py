"""A trend, as a component: a regression on Legendre's polynomials in time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import zeta

from semipsd.components.component import Component, ComponentChain
from semipsd.components.linear import Regressors, draw_step
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.power_law import EXPONENTS, PowerLaws
from semipsd.core.spectra import squared_modulus
from semipsd.likelihood.likelihood import State

LOW_BINS = 64  # those whose power law is extrapolated
# A knee is taken to be unlikely, as a wrong one would make a slope's error too small.
KNEES, KNEE_PRIOR = np.array([0, 3, 9, 27]), np.array([12, 1, 1, 1])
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
    sweeps: int = 5  # a draw costs about two, and changes only the lowest frequencies
    precision: float = 0.0  # of the last coefficient's normal prior

    def pilot(self, state: State, rng: Generator) -> None:
        Trends((self.term,), [self]).pilot(state, rng)

    def start(self, state: State, rng: Generator) -> "TrendChain":
        state.trends[self.term] = chain = Trends((self.term,), [self]).start(state, rng)
        return chain


@dataclass(eq=False)
class Trends(Component):
    """Those of a `Group` of terms, which are drawn together."""

    terms: tuple[int, ...]
    parts: Sequence[Trend]

    def pilot(self, state: State, rng: Generator) -> None:
        for each in self.parts:
            if each.drift:
                each.precision = 1 / drift_variance(state, each.term, each.drift, each.span)
        drawn = self.start(state, rng).update(state)["coefficients"][0]
        for each in self.parts:
            each.coefficients, drawn = np.split(drawn, [len(each.curves)])

    def start(self, state: State, rng: Generator) -> "TrendChain":
        return TrendChain(self, state, rng)

    def regressors(self, state: State) -> Regressors:
        columns = [
            np.fft.rfft(each.curves)[:, None] * np.equal(self.terms, each.term)[:, None]
            for each in self.parts
        ]
        return Regressors.bridged(state, self.terms, np.concatenate(columns))


def drift_variance(state: State, j: int, degree: int, span: float) -> float:
    """What red noise has below the lowest frequency, as the variance of a polynomial's coefficient.

    Whittle's likelihood has a sum over frequencies, where the covariance has an integral. For a PSD
    of S₁ f^−α, Navot's (1961) form of the Euler-Maclaurin formula gives their difference. It is the
    covariance of a random multiple of t^d, with the time t in periods of the lowest frequency, and

        variance = − ζ(α − 2d) (2π)^2d S₁ / d!².

    So a random walk is a Brownian bridge and a random slope. This is the mean over the power laws
    that the lowest bins allow. One with a knee has nothing below them.
    """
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
    def __init__(self, trends: Trends, state: State, rng: Generator) -> None:
        self.trends, self.rng, parts = trends, rng, trends.parts
        self.coefficients = np.concatenate([each.coefficients for each in parts])
        self.precisions = np.concatenate(
            [each.precision * (np.arange(len(each.curves))[::-1] == 0) for each in parts]
        )
        self.regressors, self.sweeps, self.tunings = trends.regressors(state), parts[0].sweeps, 0

    def update(self, state: State) -> Draws:
        design, residual = self.regressors.whitened(state)
        self.move(state, draw_step(design, residual, self.coefficients, self.precisions, self.rng))
        return Draws({"coefficients": self.coefficients[None]})

    def move(self, state: State, step: Array) -> None:
        self.coefficients = self.coefficients + step
        self.regressors.move(state, step)

    def tune(self, state: State) -> None:
        if self.tunings % RENEWAL == 0:
            self.regressors = self.trends.regressors(state)
        self.tunings += 1
