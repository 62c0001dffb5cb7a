"""A signal of a basis whose direction is unknown: its pilot fit, and its step in the chain."""

from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from semipsd.components.signal.basis import FourierBasis
from semipsd.components.signal.coefficients import CoefficientPrior, Conditional
from semipsd.components.signal.component import Signal
from semipsd.components.signal.directions import PLACE, SHIFT
from semipsd.components.signal.products import products_of
from semipsd.components.signal.sky_basis import FIRST_STATE, SkyBasis
from semipsd.core.arrays import Array
from semipsd.kernels.variates import accept
from semipsd.likelihood.likelihood import Likelihood

# So many multiplications go to an update's moves, within these numbers of them.
UPDATE_WORK = 3e7
UPDATE_MOVES = (30, 600)
SHORT_TRIPS = 0.2  # The share of updates that make only a few, in case the tables are far off.


class SkySignal(Signal):
    """A draw also has the `direction`, and each detector's `responses`.

    The moves run on tables that are fixed in burn-in. With L̃ their likelihood and L the exact one,
    both with the coefficients integrated out, their end is accepted with L′ L̃ / (L L̃′).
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
            products = products_of(likelihood, self.waveform, data, weights, basis)
            gram, projection = products(state[SHIFT])
            return Conditional(gram, 0, self.prior.variances[int(state[PLACE])]), projection

        moves = int(np.clip(UPDATE_WORK / self.sky.work, *UPDATE_MOVES))
        if rng.random() < SHORT_TRIPS:
            moves = int(moves ** rng.random())
        level = float(weights.sum() / self.tabulated_weight)
        state, gain = self.sky.moved(self.tables, self.state, level, moves, rng)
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
        return super().draw() | self.sky.described(self.state, self.coefficients)

    def _adapt(self, likelihood: Likelihood) -> None:
        data, weights = self._scanned(likelihood)
        self.tables = self.steadied(likelihood).tables(data, weights, self.prior)
        self.tabulated_weight = weights.sum()

    def _check(self, gram: Array) -> None:
        """Let it be. From some directions the detectors cannot tell the polarisations apart."""
