"""What an envelope adds to a posterior."""

from dataclasses import dataclass

from semipsd.core.arrays import Array
from semipsd.core.stored import stored
from semipsd.posterior.part import Part


@stored("levels")
@dataclass(frozen=True)
class Levels(Part):
    """A draw has the `mean_square` by which the steady PSD falls short of its average over time."""

    logs: Array  # (draw, block): a few draws of the level over its root mean square
    block: int  # samples
    divided: bool  # whether the noise model saw the steady series
    shape_changes: bool = False  # whether some frequencies go their own way

    @property
    def gain(self) -> Array:
        return self.draws["mean_square"]

    def summary(self) -> None:
        """Return nothing here, as a result describes its envelope over all its segments."""
