"""What transients add to a posterior."""

from dataclasses import dataclass

import numpy as np

from semipsd.components.transients.prior import MOST_WAVELETS
from semipsd.core.arrays import Array
from semipsd.core.stored import stored
from semipsd.likelihood.modulation import Modulation
from semipsd.posterior.part import Part

CROWDED = 0.1  # the share of draws at the limit from which it shapes the posterior


def are_crowded(counts: Array) -> bool:
    """Return whether these draws of the number of wavelets press against its limit."""
    return bool(np.mean(counts >= MOST_WAVELETS) > CROWDED)


@stored("wavelets")
@dataclass(frozen=True)
class Wavelets(Part):
    """A draw has a row of `time`, `frequency`, `quality` and `amplitude`, for its wavelets."""

    level: Modulation | None = None  # Their sum is multiplied by it, if there is one.

    @property
    def crowded(self) -> bool:
        return are_crowded(self.draws["time"].lengths)

    def summary(self) -> None:
        """Return nothing here, as a result joins the wavelets into transients and lists those."""
