"""What tones add to a posterior."""

from dataclasses import dataclass

from semipsd.core.arrays import Array
from semipsd.core.stored import stored
from semipsd.posterior.part import Part


@stored("tones")
@dataclass(frozen=True)
class TonesPart(Part):
    """A draw has each tone's `frequency`, in cycles a sample, and its complex `amplitude`."""

    @property
    def sinusoids(self) -> tuple[Array, Array]:
        return self.draws["frequency"], self.draws["amplitude"]

    def summary(self) -> None:
        """Return nothing here, as a result lists its tones in the data's own units."""
