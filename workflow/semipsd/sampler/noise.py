"""What the driver asks of a noise model.

A model describes a PSD over a spectrum's bins. It is a dataclass of plain numbers and arrays,
which is all that storage needs to know about it.
"""

from typing import ClassVar, Protocol

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array


class NoiseChain(Protocol):
    tally: Array  # for each of the model's moves: accepted, and proposed

    @property
    def psd(self) -> Array:
        """The current PSD."""

    def update(self, power: Array, iterations: int, draws: Array) -> None:
        """Given this periodogram, fill each row of `draws` after `iterations` more."""

    def tune(self) -> None:
        """Adapt the proposals to what happened since the last call. For burn-in only."""


class NoiseModel(Protocol):
    name: ClassVar[str]
    moves: ClassVar[tuple[str, ...]]
    slow_share: ClassVar[float]  # of the band, that may mix slowly without a warning

    @property
    def width(self) -> int:
        """The numbers in one draw."""

    def start(self, power: Array, weight: float, rng: Generator) -> NoiseChain:
        """A chain near this periodogram, whose likelihood is raised to the power `weight`."""

    def psd(self, draws: Array, low: int, high: int) -> Array:
        """The PSD of each draw, over the bins from `low` up to `high`."""

    def traces(self, draws: Array) -> dict[str, Array]:
        """The scalar parameters worth plotting."""

    def saturation(self, draws: Array) -> str | None:
        """Advice, if the draws press against a limit of the model."""


def acceptance(tally: Array) -> Array:
    return tally[..., 0] / np.maximum(tally[..., 1], 1)
