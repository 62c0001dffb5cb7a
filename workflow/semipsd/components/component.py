"""What the sampler asks of a component, which is a part of the model that explains some data.

Components know nothing of each other. Each reads the `Likelihood`, draws its own unknowns given all
the rest, and records there what has changed. So any list of them makes a Gibbs sampler.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import copy
from typing import Any, ClassVar, Self

from numpy.random import Generator

from semipsd.core.draws import Draws
from semipsd.likelihood.likelihood import Likelihood
from semipsd.posterior.part import Part


class Component(ABC):
    """A subclass needs only a `name`, its `terms`, `update` and `draw`."""

    name: ClassVar[str]  # of its part of the posterior
    terms: tuple[int, ...]  # those of the likelihood that it acts on
    sweeps: int = 0  # of the noise models between its updates. With 0, it precedes every run
    work: float = 1.0  # of its last update, in sweeps. Those whose cost can run away count it

    @abstractmethod
    def update(self, likelihood: Likelihood, rng: Generator) -> None:
        """Make a move that leaves the posterior invariant, and record it in the likelihood."""

    @abstractmethod
    def draw(self) -> dict[str, Any]:
        """Return the present value of each variable whose draws are kept."""

    def averaged(self) -> Mapping[str, Any]:
        """Return the present value of each variable of which only the mean is kept."""
        return {}

    def pilot(self, likelihood: Likelihood, rng: Generator) -> None:
        """Improve the starting values and any empirical prior, under the rough PSDs."""
        self.update(likelihood, rng)

    def start(self, likelihood: Likelihood, rng: Generator) -> Self:
        """Return one chain's own component, which begins where the pilot ended.

        This copy is shallow, so a subclass that changes an array in place must copy that too.
        """
        return copy(self)

    def tune(self, likelihood: Likelihood) -> None:  # noqa: B027
        """Adapt the proposals, if they need it. This is for burn-in only."""

    def adapt(self, draws: Draws) -> None:  # noqa: B027
        """Learn from the draws of all the chains. This is done only a few times in a fit."""

    def is_exhausted(self, draws: Draws, iterations: int) -> bool:
        """Return whether a run with these draws should end, converged or not."""
        return False

    def parts(self, draws: Draws) -> dict[int, Part]:
        """Return what these draws add to the posterior of each term."""
        return {j: Part(self.name, draws) for j in self.terms}

    @property
    def moved(self) -> list["Component"]:
        """The components whose variables an update changes."""
        return [self]
