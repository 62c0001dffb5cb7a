"""The root of a posterior. Its branches are the terms, and theirs are the components' parts."""

from collections.abc import Callable, Iterator
from typing import Any

from semipsd.core import choices
from semipsd.kernels.diagnostics import Diagnostics

# Whether a posterior, with the samples that it came from, shows its model to be wrong.
Refutation = Callable[[Any, Any], bool]


class Posterior:
    """A subclass is a stored dataclass, with the draws of whatever its terms share."""

    @property
    def terms(self) -> dict[str, Any]:
        """The `NoisePosterior` of each term, by a name that a user would know it by."""
        raise NotImplementedError

    def all_choices(self) -> list[dict[str, Any]]:
        """Return the choices of all the terms, with one entry for each name."""
        return choices.merged({name: term.choices for name, term in self.terms.items()})

    def evidence(self) -> Iterator[Diagnostics]:
        """Yield the diagnostics that convergence is judged by, the cheapest first."""
        for term in self.terms.values():
            yield from term.probed()
        for term in self.terms.values():
            yield from (summary.diagnostics for summary in term.summaries())
