"""A signal of a basis whose direction is unknown: its pilot fit, and its step in the chain."""

from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from semipsd.components.signal.basis import FourierBasis
from semipsd.components.signal.coefficients import CoefficientPrior, Conditional
from semipsd.components.signal.component import Signal
from semipsd.components.signal.directions import PLACE, SHIFT, respond, roam
from semipsd.components.signal.products import exact_products
from semipsd.components.signal.sky_basis import SkyBasis
from semipsd.core.arrays import Array
from semipsd.kernels.variates import accept
from semipsd.likelihood.likelihood import Likelihood

FIRST_STATE = np.array([1.0, 0, 0, 0, 0, 0])
# So many multiplications go to an update's moves, within these numbers of them.
UPDATE_WORK = 3e7
UPDATE_MOVES = (30, 600)
SHORT_TRIPS = 0.2  # The share of updates that make only a few, in case the tables are far off.


class SkySignal(Signal):
    """A draw also has the `direction`, and each detector's `responses`: F₊, F× and the delay.

    The moves run on tables that are fixed in burn-in. With L̃ their likelihood and L the exact one,
    both with the coefficients integrated out, their end is accepted with L′ L̃ / (L L̃′).

    A quarter turn of the polarisation changes only the coefficients' sign. So the draws are turned
    until the first detector's F₊ is positive.
    """

    sweeps = 1

    def __init__(self, sky: SkyBasis, prior: CoefficientPrior, leading: int | None = None) -> None:
        super().__init__(sky.seen_from(FIRST_STATE), prior, leading)
        self.sky = sky
        self.state = FIRST_STATE
        self.starts = np.empty((0, FIRST_STATE.size))  # what the pilot's search found

    @property
    def family(self) -> SkyBasis:
        return self.sky

    def narrow_to(self, family: Any) -> None:
        self.sky = replace(family, antennas=self.sky.antennas)
        self.basis = self.sky.seen_from(self.state)

    def pilot(self, likelihood: Likelihood, rng: Generator) -> None:
        """Search the sky once, with the leading vectors, and draw it from where they point."""
        if not self.starts.size:
            data, weights = self._scanned(likelihood)
            super()._check(self.sky.gram(weights))
            self.sky = self.sky.scaled_for(weights)
            leading = self.sky.first(self.leading or self.sky.size)
            self.starts = leading.population(leading.tables(data, weights), rng).particles
            self.state = self.starts[rng.integers(len(self.starts))]
            self.basis = self.sky.seen_from(self.state)
        super().pilot(likelihood, rng)

    def start(self, likelihood: Likelihood, rng: Generator) -> Self:
        """Begin at any of the search's states, so that chains can show if they do not mix."""
        own = copy(self)
        own.state = self.starts[rng.integers(len(self.starts))].copy()
        own.state[PLACE] = np.abs(np.log(self.prior.variances / self.variance)).argmin()
        own.basis = self.sky.seen_from(own.state)
        own.tune(likelihood)
        return own

    def update(self, likelihood: Likelihood, rng: Generator) -> None:
        data, weights = self._scanned(likelihood)

        def conditional(basis: FourierBasis, state: Array) -> tuple[Conditional, Array]:
            if likelihood.is_diagonal:
                gram = basis.gram(weights)
                projection = basis.project(weights * basis.aligned(data, state[SHIFT]))
            else:
                gram, projection = exact_products(basis, likelihood, self.waveform)(state[SHIFT])
            return Conditional(gram, 0, self.prior.variances[int(state[PLACE])]), projection

        state, gain = self._roamed(float(weights.sum() / self.tabulated_weight), rng)
        basis = self.sky.seen_from(state)
        given, projection = conditional(self.basis, self.state)
        other, moved = conditional(basis, state)
        if accept(rng, other.log_marginal(moved) - given.log_marginal(projection) - gain):
            self.state = state
            self.basis = basis
            given = other
            projection = moved
        coefficients = given.draw(projection, rng)
        delay = float(self.state[SHIFT])
        self._move_to(likelihood, coefficients, delay, self.basis.waveform(coefficients, delay))
        self.variance = given.variance
        self._measure(likelihood)

    def draw(self) -> dict[str, Any]:
        responses = respond(self.sky.antennas, self.state)
        sign = np.copysign(1, responses[0, 0])
        return super().draw() | {
            "coefficients": sign * self.coefficients,
            "direction": self.state[:3],
            "responses": responses * [sign, sign, 1],
        }

    def _adapt(self, likelihood: Likelihood) -> None:
        data, weights = self._scanned(likelihood)
        self.tables = self.steadied(likelihood).tables(data, weights, self.prior)
        self.tabulated_weight = weights.sum()

    def _check(self, gram: Array) -> None:
        """Let it be. From some directions the detectors cannot tell the polarisations apart."""

    def _roamed(self, level: float, rng: Generator) -> tuple[Array, float]:
        """Return where the moves end, and what log L̃ has gained there."""
        moves = int(np.clip(UPDATE_WORK / self.sky.work, *UPDATE_MOVES))
        if rng.random() < SHORT_TRIPS:
            moves = int(moves ** rng.random())
        problem = self.sky.antennas, self.tables, self.state[None], level, 1.0
        _, before = roam(*problem, 0, rng)
        states, after = roam(*problem, moves, rng)
        return states[0], after[0, 0] - before[0, 0]


def signal_of(
    family: FourierBasis | SkyBasis, prior: CoefficientPrior, leading: int | None
) -> Signal:
    """Return the component for a basis, whose direction is known or not."""
    if isinstance(family, SkyBasis):
        return SkySignal(family, prior, leading)
    return Signal(family, prior, leading)
