"""What the pilot and the driver ask of a component: a part of the model that explains some data.

Components know nothing of each other. Each reads the shared `State`, draws its own unknowns given
all the rest, and records there what has changed. So any list of them makes a Gibbs sampler.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from numpy.random import Generator

from semipsd.core.draws import Draws
from semipsd.likelihood.likelihood import State


class ComponentChain(ABC):
    sweeps: int = 0  # of the noise models between its updates. With 0, it precedes every run
    # Its latest values of what is too long to keep for each draw. Only their means are kept.
    averaged: Mapping[str, Any] = MappingProxyType({})

    @abstractmethod
    def update(self, state: State) -> Draws:
        """Make a move that leaves the posterior invariant, and return the one new draw."""

    def tune(self, state: State) -> None:  # noqa: B027
        """Adapt the proposals, if they need it. This is for burn-in only."""


class Component(ABC):
    @abstractmethod
    def start(self, state: State, rng: Generator) -> ComponentChain:
        """A chain that begins where the pilot ended. The state is that chain's own copy."""

    @abstractmethod
    def pilot(self, state: State, rng: Generator) -> None:
        """Improve the starting values and any empirical prior, under the state's rough PSDs."""
