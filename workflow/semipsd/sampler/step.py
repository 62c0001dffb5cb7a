"""What the driver asks of a step: whatever explains part of the data, and leaves noise.

A signal is one. So is the regression of channels on each other.
"""

from collections.abc import Iterator, Sequence
from typing import Protocol

from numpy.random import Generator

from semipsd.core.arrays import Array


class StepChain(Protocol):
    def update(self, psds: Sequence[Array], draw: Array) -> list[Array]:
        """Fill `draw`, given the PSDs. Returns each stretch's residual periodogram."""

    def conditionals(
        self, psds: Sequence[Array], data: Sequence[Array]
    ) -> Iterator[tuple[Array, Array]]:
        """Each stretch's variance and mean, given all else. `data` may change between them."""

    def slack(self, psds: Sequence[Array]) -> float:
        """The least share of a stretch's noise that the other stretches leave unexplained."""

    def see(self, data: Sequence[Array]) -> None:
        """Take new coefficients for each stretch, whose missing samples have changed."""

    def tune(self) -> None:
        """Adapt the proposals. For burn-in only."""


class Step(Protocol):
    @property
    def width(self) -> int:
        """Of a draw."""

    def start(self, psds: Sequence[Array], rng: Generator) -> StepChain: ...
