"""The evidence for some components under known PSDs, by thermodynamic integration.

With the likelihood raised to a power β, the evidence Z(β) obeys (Gelman and Meng 1998)

    log Z(1) = log Z(β₀) + ∫ E[log L | β] dβ.

The integral need not begin at zero. A nested model, such as the one with no wavelets, has an
evidence Z₀(β) in closed form. Wherever the chain often visits that model,

    Z(β₀) = Z₀(β₀) / P(nested | data, β₀),

with the prior scaled so that the nested model has a weight of 1. So β falls only until it does.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.components.component import Component
from semipsd.core.arrays import Array
from semipsd.likelihood.likelihood import Likelihood

# The power glides by this factor in each stage of so many steps. A stage begins with a tuning.
STAGE = 1.25
STEPS = 40
OFTEN = 1 / 3  # of a stage's steps


class Nested(NamedTuple):
    """The part of a model whose evidence is known."""

    is_present: Callable[[], bool]  # Whether the components are now in it.
    log_evidence: Callable[[float], float]  # At a power of the likelihood.


class Trip(NamedTuple):
    """From the lowest power up to 1, and back."""

    log_evidences: tuple[float, float]  # against noise alone, by each of the two ways
    observed: list[Any]  # at each step of a stay at the top


class Tour(NamedTuple):
    """The `descent` is from where the components stood, which may be a mode that no climb finds.

    As that gives an upper bound, its error is taken to be the first trip's whole gap, and its mean
    is so much lower.
    """

    descent: Trip
    trips: list[Trip]

    @property
    def log_evidences(self) -> Array:
        """Those of the whole trips, for which the descent is the burn-in."""
        return np.ravel([trip.log_evidences for trip in self.trips])


def round_trips(
    likelihood: Likelihood,
    components: Sequence[Component],
    nested: Nested,
    rng: Generator,
    count: int,
    observe: Callable[[], Any],
) -> Tour:
    """Temper these components, which have been started. The likelihood must be diagonal.

    A chain that lags behind the power makes the evidence too low on the way up, and too high on the
    way down. So the estimates' scatter holds that error too.
    """
    chain = _Tempered(likelihood, components, nested, rng)
    at_first = chain.stage(1.0, 1.0, observe)[1]
    ladder, fall = chain.descend()
    anchor = chain.log_evidence(ladder[-1])
    descent = anchor - fall
    trips = []
    for _ in range(count):
        up = anchor + chain.integral(ladder[::-1])
        observed = chain.stage(1.0, 1.0, observe)[1]
        fall = chain.integral(ladder)
        anchor = chain.log_evidence(ladder[-1])
        trips.append(Trip((up, anchor - fall), observed))
    gap = float(np.ptp(trips[0].log_evidences))
    return Tour(Trip((descent - 2 * gap, descent), at_first), trips)


class _Tempered:
    """A chain of components, whose PSDs are the known ones over the power."""

    def __init__(
        self,
        likelihood: Likelihood,
        components: Sequence[Component],
        nested: Nested,
        rng: Generator,
    ) -> None:
        self.likelihood = likelihood
        self.components = components
        self.nested = nested
        self.rng = rng
        self.psds = likelihood.psds
        self.data = [term.coefficients[term.spectrum.band] for term in likelihood.terms]

    def descend(self) -> tuple[list[float], float]:
        """Return the powers from 1 down to where the nested model is often visited, and ∫ log L dβ.

        They end in any case once the data no longer matter.
        """
        ladder = [1.0]
        total, visits = self.stage(1.0, 1.0, self.nested.is_present)
        gain = self._log_likelihood()
        while np.mean(visits) < OFTEN and ladder[-1] * gain > 1:
            ladder.append(ladder[-1] / STAGE)
            integral, visits = self.stage(ladder[-2], ladder[-1], self.nested.is_present)
            total += integral
        return ladder, total

    def integral(self, ladder: Sequence[float]) -> float:
        """Glide along these powers, and return ∫ log L dβ."""
        return sum(self.stage(first, last, lambda: None)[0] for first, last in pairwise(ladder))

    def log_evidence(self, power: float) -> float:
        """Stay at this power, and return its evidence by the probability of the nested model."""
        _, visits = self.stage(power, power, self.nested.is_present)
        return self.nested.log_evidence(power) - float(np.log(max(sum(visits), 1) / STEPS))

    def stage(self, first: float, last: float, observe: Callable[[], Any]) -> tuple[float, list]:
        """Return ∫ log L dβ between these powers, and what was observed after each step."""
        for component in self.components:
            component.tune(self.likelihood)
        integral = 0.0
        observed = []
        for before, after in pairwise(np.geomspace(first, last, STEPS + 1)):
            self.likelihood.psds = [psd * (2 / (before + after)) for psd in self.psds]
            for component in self.components:
                component.update(self.likelihood, self.rng)
            integral += (after - before) * self._log_likelihood()
            observed.append(observe())
        return integral, observed

    def _log_likelihood(self) -> float:
        """Return log L at a power of 1, over that of noise alone."""
        total = 0.0
        for j, (data, psd) in enumerate(zip(self.data, self.psds, strict=True)):
            noise = self.likelihood.noise(j)
            total += np.vdot((data - noise) * (self.likelihood.counts[j] / psd), data + noise).real
        return float(total)
