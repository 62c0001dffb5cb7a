"""What a fit asks of the model of a signal, be it a basis or a function."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from semipsd.components.signal.component import Signal
from semipsd.components.signal.directions import Antennas
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.series import Series
from semipsd.fit.signal.network import Response, Sites
from semipsd.fit.signal.posterior import SignalPosterior
from semipsd.fit.signal.verdicts import Means
from semipsd.select.draft import Draft
from semipsd.select.segment import Segment


@dataclass(frozen=True, kw_only=True)
class SignalModel(ABC):
    """Segments go by detector, and then in order. There is a response for each detector."""

    arrival: float
    window: float = 0.0
    sites: Sites | None = None  # if the direction is unknown

    @property
    def reach(self) -> float:
        """The time either side of its expected arrival within which a detector may see it."""
        return self.window + (self.sites.furthest if self.sites else 0)

    @property
    def leading(self) -> int | None:
        """How many vectors come before a remainder, if the model can have one."""
        return None

    @property
    def has_evidence(self) -> bool:
        """It has if its prior is proper."""
        return True

    @abstractmethod
    def typical_vectors(self, series: Series, response: Response) -> Array:
        """Return what a detector may see of it, which no tone and no trend is to take."""

    def check_shifts(self, segments: Sequence[Segment], response: Response) -> None:  # noqa: B027
        """Refuse a window that it cannot be shifted across, if that is known beforehand."""

    @abstractmethod
    def signal(self, segments: Sequence[Segment], responses: Sequence[Response]) -> Signal:
        """Return the component that draws it."""

    def narrowed(
        self, signal: Signal, draft: Draft, responses: Sequence[Response]
    ) -> "SignalModel":
        """Settle what rests on the pilot fit, and return the model that the chains then have."""
        return self

    def family_after(self, family: Any, draws: Draws) -> Any:
        """Return the signal's family, with anything that these draws can tell its evidence."""
        return family

    @abstractmethod
    def posterior(self, series: Series, **fields: Any) -> SignalPosterior:
        """Return it, given the first detector's series and the fields that all models have."""

    def finish(self, posterior: Any, series: Series, means: Means) -> None:  # noqa: B027
        """Fill in whatever else is found once the chains have ended."""

    @staticmethod
    def _of_each(segments: Sequence[Segment], responses: Sequence[Response]) -> list[Response]:
        return [each for each in responses for _ in range(len(segments) // len(responses))]

    def _antennas(self, polarisations: int, is_scaled: bool = True) -> Antennas | None:
        """Return them if the direction is unknown. The pilot sets how they are scaled."""
        if not self.sites:
            return None
        shares = np.array([is_scaled * np.eye(polarisations)] * len(self.sites.positions))
        return Antennas(self.sites.positions, self.sites.tensors, shares)
