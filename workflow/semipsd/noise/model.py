"""What the driver asks of a noise model: a PSD, given a periodogram and its counts."""

from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.draws import Draws

LONGEST_RUN = 10  # iterations between exact corrections, and between the components' draws
TALLY = np.dtype((np.record, [("accepted", "i8"), ("proposed", "i8")]))


class Line(NamedTuple):
    place: float  # in bins, from the band's first
    half_width: float  # in bins, of a Lorentzian of the same height and area
    height: float  # over the continuum, and relative to it
    probability: float


class NoiseChain(Protocol):
    tally: Array  # a TALLY record for each of the model's moves

    @property
    def effort(self) -> float:
        """The work of a sweep as it is now adapted, over that of a plain one."""

    @property
    def psd(self) -> Array:
        """The current PSD."""

    def update(self, periodogram: Array, iterations: int, size: int) -> Draws:
        """Make `size` draws that are `iterations` apart, given this periodogram."""

    def tune(self) -> None:
        """Adapt the proposals to their acceptance rates. This is for burn-in only."""

    def adapt(self, draws: Draws, chains: int) -> None:
        """Adapt them to how the latest draws of all the chains mix, in burn-in or between runs."""


class NoiseCurves(Protocol):
    """All that a finished fit needs of its noise model."""

    @property
    def name(self) -> str: ...

    @property
    def fewest_draws(self) -> int:
        """That the intervals of very long series are thinned to."""

    def psd(self, draws: Draws, low: int, high: int) -> Array:
        """The PSD of each draw, over the bins from `low` up to `high`."""

    def probes(self, draws: Draws) -> Array | None:
        """The bins whose convergence stands for that of all, or None if each must be judged."""

    def lines(self, draws: Draws) -> list[Line]:
        """The lines that are more likely there than not, from left to right."""

    def traces(self, draws: Draws) -> dict[str, Array]:
        """The scalar parameters that are worth plotting."""

    def saturation(self, draws: Draws) -> str | None:
        """Advice, if the draws press against a limit of the model."""


class Startable(Protocol):
    """All that the driver needs of a noise model."""

    sweep: ClassVar[int]  # iterations that cost about as much as a few FFTs, and renew the PSD

    @property
    def moves(self) -> tuple[str, ...]: ...

    def start(self, periodogram: Array, counts: Array, rng: Generator) -> NoiseChain:
        """A chain near this periodogram, which is the mean of `counts` at each frequency."""


class NoiseModel(NoiseCurves, Startable, Protocol):
    """One of a steady PSD."""


def acceptance(*tallies: Array) -> Array:
    """Each move's acceptance rate, over all these tallies."""
    pooled = np.stack(tallies)
    return pooled["accepted"].sum(axis=0) / np.maximum(pooled["proposed"].sum(axis=0), 1)
