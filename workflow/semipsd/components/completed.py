"""A basis's signal, together with shared wavelets that take what it leaves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from semipsd.components.component import Component
from semipsd.components.signal.basis import weights_of
from semipsd.components.signal.component import Signal
from semipsd.components.transients.burst import Burst
from semipsd.core.draws import Draws
from semipsd.core.spectra import squared_modulus
from semipsd.likelihood.likelihood import Likelihood
from semipsd.posterior.part import Part

PREFIX = "wavelets_"  # of the names of their variables


class Completed(Component):
    """The two parts are drawn in turns. A draw has both's variables, and the `snr` of their sum.

    It averages what the terms have `seen` of both, end to end.
    """

    name = "completed signal"

    def __init__(self, signal: Signal, burst: Burst) -> None:
        self.signal = signal
        self.burst = burst
        self.terms = signal.terms

    def pilot(self, likelihood: Likelihood, rng: Generator) -> None:
        self.signal.pilot(likelihood, rng)

    def start(self, likelihood: Likelihood, rng: Generator) -> "Completed":
        return Completed(self.signal.start(likelihood, rng), self.burst.start(likelihood, rng))

    def tune(self, likelihood: Likelihood) -> None:
        self.signal.tune(likelihood)
        self.burst.tune(likelihood)
        self.sweeps = self.burst.sweeps

    def adapt(self, draws: Draws) -> None:
        self.burst.adapt(apart(draws)[1])

    def update(self, likelihood: Likelihood, rng: Generator) -> None:
        self.signal.update(likelihood, rng)
        self.burst.update(likelihood, rng)
        self.seen = self.signal.waveform + self.burst.averaged()["seen"]
        weights = weights_of(likelihood.terms, likelihood.psds)
        self.snr = np.sqrt(weights @ squared_modulus(self.seen))

    def draw(self) -> dict[str, Any]:
        wavelets = {PREFIX + name: value for name, value in self.burst.draw().items()}
        return self.signal.draw() | wavelets | {"snr": self.snr}

    def averaged(self) -> Mapping[str, Any]:
        return {"seen": self.seen}

    def is_exhausted(self, draws: Draws, iterations: int) -> bool:
        return self.burst.is_exhausted(apart(draws)[1], iterations)

    def parts(self, draws: Draws) -> dict[int, Part]:
        """Return none: its draws belong to the posterior of the whole network."""
        return {}


def apart(draws: Draws) -> tuple[Draws, Draws]:
    """Return the draws of the signal, with the SNR of the sum, and those of the wavelets."""
    each = draws.variables.items()
    signal = {name: own for name, own in each if not name.startswith(PREFIX)}
    wavelets = {name.removeprefix(PREFIX): own for name, own in each if name not in signal}
    return Draws(signal), Draws(wavelets)
