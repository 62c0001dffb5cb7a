"""A periodogram, with what it takes to know its distribution."""

from dataclasses import dataclass, replace

import numpy as np

from semipsd.core.arrays import Array


@dataclass(frozen=True)
class Periodogram:
    """Each bin is its PSD times Gamma(counts, counts)."""

    frequency: Array
    power: Array
    counts: Array  # of the independent periodograms that each bin is the mean of
    correlation: float  # the number of neighbouring bins that count as one

    @property
    def information(self) -> Array:
        """What each bin adds to Fisher's information of a smooth log PSD."""
        return self.counts / self.correlation

    def take(self, bins: Array | slice) -> "Periodogram":
        """Return only these bins."""
        return replace(
            self, frequency=self.frequency[bins], power=self.power[bins], counts=self.counts[bins]
        )

    def with_tones(self, frequencies: list[float], heights: list[float]) -> "Periodogram":
        """Return it with each of these heights added to the bin that is nearest its frequency."""
        power = self.power.copy()
        for frequency, height in zip(frequencies, heights, strict=True):
            power[np.abs(self.frequency - frequency).argmin()] += height
        return replace(self, power=power)
