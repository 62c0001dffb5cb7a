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
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.components.component import Component
from semipsd.core.arrays import Array
from semipsd.likelihood.likelihood import Likelihood

# The power glides by this factor in each stage of so many steps. A stage begins with a tuning.
STAGE = 1.25
STEPS = 60
OFTEN = 1 / 3  # of a stage's steps
ROUND_TRIPS = 2


class Nested(NamedTuple):
    """The part of a model whose evidence is known."""

    is_present: Callable[[], bool]  # Whether the components are now in it.
    log_evidence: Callable[[float], float]  # At a power of the likelihood.


def log_evidences(
    likelihood: Likelihood, components: Sequence[Component], nested: Nested, rng: Generator
) -> Array:
    """Return an estimate of the log Bayes factor against noise alone from each pass, up and down.

    A chain that lags behind the power makes those on the way up too low, and the others too high.
    So their scatter holds that error too. The likelihood must be diagonal.
    """
    chain = _Tempered(likelihood, components, nested, rng)
    ladder = chain.descend()
    known = nested.log_evidence(ladder[-1])
    estimates = []
    for _ in range(ROUND_TRIPS):
        estimates.append(known - chain.log_share(ladder[-1]) + chain.integral(ladder[::-1]))
        estimates.append(known - chain.integral(ladder) - chain.log_share(ladder[-1]))
    return np.array(estimates)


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

    def descend(self) -> list[float]:
        """Return the powers from 1 down to the first at which the nested model is often visited.

        This is also the burn-in. It ends in any case once the data no longer matter.
        """
        ladder = [1.0]
        _, share = self._stage(1.0, 1.0)
        gain = self._log_likelihood()
        while share < OFTEN and ladder[-1] * gain > 1:
            ladder.append(ladder[-1] / STAGE)
            _, share = self._stage(*ladder[-2:])
        return ladder

    def integral(self, ladder: Sequence[float]) -> float:
        """Glide along these powers, and return ∫ log L dβ."""
        return sum(self._stage(first, last)[0] for first, last in pairwise(ladder))

    def log_share(self, power: float) -> float:
        """Stay at this power, and return the log probability of the nested model."""
        _, share = self._stage(power, power)
        return float(np.log(max(share, 1 / STEPS)))

    def _stage(self, first: float, last: float) -> tuple[float, float]:
        """Return ∫ log L dβ between these powers, and the share of steps in the nested model."""
        for component in self.components:
            component.tune(self.likelihood)
        integral = 0.0
        visits = 0
        for before, after in pairwise(np.geomspace(first, last, STEPS + 1)):
            self.likelihood.psds = [psd * (2 / (before + after)) for psd in self.psds]
            for component in self.components:
                component.update(self.likelihood, self.rng)
            integral += (after - before) * self._log_likelihood()
            visits += self.nested.is_present()
        return integral, visits / STEPS

    def _log_likelihood(self) -> float:
        """Return log L at a power of 1, over that of noise alone."""
        total = 0.0
        for j, (data, psd) in enumerate(zip(self.data, self.psds, strict=True)):
            noise = self.likelihood.noise(j)
            total += np.vdot((data - noise) * (self.likelihood.counts[j] / psd), data + noise).real
        return float(total)
