"""Steady noise with heavy tails, whose level is less certain than Whittle's likelihood says.

If the n innovations are independent and have the kurtosis κ, any two periodogram ordinates have a
covariance of (κ − 3) / n times their means (Brockwell and Davis 1991, proposition 10.3.2). That is
one factor on the whole PSD, which leaves its shape as well known as ever.
"""

from dataclasses import dataclass
from typing import Any

from numpy.random import Generator

from semipsd.components.component import Component
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.stored import stored
from semipsd.likelihood.likelihood import Likelihood
from semipsd.posterior.part import Part

LEAST_SHAPE = 3.0  # so that the factor has a variance


@stored("tails")
@dataclass(frozen=True)
class Tails(Part):
    """A draw has the `factor` on the PSD."""

    kurtosis: float

    @property
    def gain(self) -> Array:
        return self.draws["factor"]

    def summary(self) -> dict[str, Any]:
        return {"kurtosis": self.kurtosis}


@dataclass(eq=False)
class HeavyTails(Component):
    """The factor is inverse gamma, as a variance's posterior is. The other parts do not see it."""

    name = "tails"

    terms: tuple[int]
    kurtosis: float
    samples: int
    factor: float = 1.0
    sweeps: int = 5

    def update(self, likelihood: Likelihood, rng: Generator) -> None:
        shape = max(self.samples / (self.kurtosis - 3), LEAST_SHAPE)
        self.factor = shape / rng.gamma(shape)

    def draw(self) -> dict[str, Any]:
        return {"factor": self.factor}

    def parts(self, draws: Draws) -> dict[int, Part]:
        return {self.terms[0]: Tails(self.name, draws, self.kurtosis)}
