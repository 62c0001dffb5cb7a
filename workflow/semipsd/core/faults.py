"""Faults of a recording, as the search finds them and a posterior keeps them."""

from dataclasses import dataclass
from typing import Literal

from semipsd.core.arrays import Array
from semipsd.core.stored import stored

Kind = Literal["spikes", "steps", "settling"]
LEAST_EXCESS = 0.25


@stored("fault")
@dataclass(frozen=True)
class Fault:
    """All the faults of one kind that a segment has."""

    kind: Kind
    samples: Array  # that of each spike, the first after each step, or the first that has settled
    sizes: Array  # in the data's unit
    excess: float  # their power over that of the noise, in the octave where that is most

    @property
    def matters(self) -> bool:
        """They matter if they change the PSD by more than a fit could well be wrong."""
        return self.excess > LEAST_EXCESS
