"""What the driver asks of a noise model.

A model describes a PSD over a spectrum's bins, and turns rows of draws into PSDs.
"""

from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.rows import Rows

LONGEST_RUN = 10  # iterations between exact corrections, and between the steps' draws


class Line(NamedTuple):
    place: float  # in bins, from the band's first
    half_width: float  # in bins, of a Lorentzian of the same height and area
    height: float  # over the continuum, and relative to it
    probability: float


class NoiseChain(Protocol):
    tally: Array  # for each of the model's moves: accepted, and proposed

    @property
    def psd(self) -> Array:
        """The current PSD."""

    def update(self, power: Array, iterations: int, count: int) -> Rows:
        """Given this periodogram, `count` draws that are `iterations` apart."""

    def tune(self) -> None:
        """Adapt the proposals to what happened since the last call. For burn-in only."""

    def learn(self, draws: Rows, chains: int) -> None:
        """Adapt them to the latest draws of all the chains. In burn-in, or between runs."""


class NoiseShape(Protocol):
    """All that a finished fit needs of its model."""

    name: ClassVar[str]
    fewest_draws: ClassVar[int]  # that bands of very long series are thinned to

    def psd(self, draws: Rows, low: int, high: int) -> Array:
        """The PSD of each draw, over the bins from `low` up to `high`."""

    def probes(self, draws: Rows) -> Array | None:
        """The bins whose convergence stands for that of all. None, if each must be judged."""

    def lines(self, draws: Rows) -> list[Line]:
        """Those that are more likely there than not, from left to right."""

    def traces(self, draws: Rows) -> dict[str, Array]:
        """The scalar parameters worth plotting."""

    def saturation(self, draws: Rows) -> str | None:
        """Advice, if the draws press against a limit of the model."""


class NoiseModel(NoiseShape, Protocol):
    moves: ClassVar[tuple[str, ...]]
    sweep: ClassVar[int]  # iterations that cost about as much as a few FFTs, and renew the PSD

    def start(self, power: Array, weight: float, rng: Generator) -> NoiseChain:
        """A chain near this periodogram, whose likelihood is raised to the power `weight`."""


def acceptance(tally: Array) -> Array:
    return tally[..., 0] / np.maximum(tally[..., 1], 1)
