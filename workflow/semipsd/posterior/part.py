"""What one component adds to the posterior of one term."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from semipsd.core import intervals
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.stored import stored


@stored("part")
@dataclass(frozen=True)
class Part:
    """A component's draws, in step with those of the noise model.

    This serves any component as it is. A subclass says how it enters the PSD that is reported.
    """

    name: str
    draws: Draws

    @property
    def gain(self) -> Array | None:
        """The factor on the noise model's PSD in each draw, if there is one."""
        return None

    @property
    def sinusoids(self) -> tuple[Array, Array] | None:
        """The frequencies, in cycles a sample, and the amplitudes of any sinusoids it adds."""
        return None

    def take(self, which: Array | slice) -> Self:
        """Return the part with only these draws."""
        return replace(self, draws=self.draws.take(which))

    def summary(self) -> dict[str, Any] | None:
        """Return the median and the 90% interval of each entry of each real variable."""
        return {name: _described(values) for name, values in self.variables().items()}

    def variables(self) -> dict[str, Array]:
        """Return the draws of each real variable that has a fixed shape."""
        return {
            name: values
            for name, values in self.draws.variables.items()
            if isinstance(values, np.ndarray) and np.isrealobj(values)
        }


def _described(values: Array) -> Any:
    if values.ndim == 1:
        return intervals.describe(values.astype(float))
    return [_described(entry) for entry in values.swapaxes(0, 1)]
