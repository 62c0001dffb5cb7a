"""A trend, as a component: a regression on fixed curves in time, with a flat prior."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.sampler.component import Component, ComponentChain
from semipsd.sampler.state import State


@dataclass(eq=False)
class Trend(Component):
    """A draw has the curves' `coefficients`."""

    term: int
    curves: Array  # (curve, sample)
    coefficients: Array  # of what has been subtracted so far

    def pilot(self, state: State, rng: Generator) -> None:
        self.coefficients = self.start(state, rng).update(state)["coefficients"][0]

    def start(self, state: State, rng: Generator) -> "TrendChain":
        return TrendChain(self, state, rng)


class TrendChain(ComponentChain):
    """The missing samples move with the trend, or the two would hold each other.

    So each curve is carried through the gaps as the noise would be, by its conditional mean. Under
    their flat priors that is only a change of variables.
    """

    sweeps = 3  # a draw costs about one, and changes only the lowest frequencies

    def __init__(self, trend: Trend, state: State, rng: Generator) -> None:
        self.trend, self.coefficients, self.rng = trend, trend.coefficients, rng
        self._bridge(state)

    def update(self, state: State) -> Draws:
        """Generalised least squares: the step is N((XᵀWX)⁻¹ XᵀW x, (XᵀWX)⁻¹), by a QR factor."""
        j = self.trend.term
        x, weights = state.gaussian(j)
        root = np.sqrt(2 * weights)
        root[-1] /= 1 if state.terms[j].spectrum.n % 2 else np.sqrt(2)  # Nyquist's is real
        basis, triangle = np.linalg.qr((root * self.design).view(float).T)
        white = (root * x).view(float) @ basis + self.rng.standard_normal(len(triangle))
        step = np.linalg.solve(triangle, white)
        self.coefficients = self.coefficients + step
        state.subtract(j, step @ self.design)
        state.imputed[j] += step @ self.shifts
        return Draws({"coefficients": self.coefficients[None]})

    def tune(self, state: State) -> None:
        if state.solvers.get(self.trend.term) is not self.solver:
            self._bridge(state)

    def _bridge(self, state: State) -> None:
        j, curves = self.trend.term, self.trend.curves.copy()
        n, missing = curves.shape[1], state.terms[j].missing
        self.solver, self.shifts = state.solvers.get(j), np.zeros((len(curves), missing.size))
        if self.solver:
            x, weights = state.gaussian(j)
            size = np.abs(np.fft.irfft(x, n)).max()  # the solver's tolerance is for the data's size
            for shift, curve in zip(self.shifts, curves, strict=True):
                target = np.fft.irfft(n * weights * np.fft.rfft(size * curve), n)[missing]
                shift[:] = self.solver.solve(n * weights, target).values / size
            curves[:, missing] -= self.shifts
        self.design = np.fft.rfft(curves)
