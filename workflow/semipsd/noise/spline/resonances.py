"""Peaks and notches that are wider than a bin, as fixed shapes in the prior's centre."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from semipsd.core.arrays import Array


class Resonance(NamedTuple):
    """A pole and a zero at one place, in bins. It is a Lorentzian peak if the pole is narrower.

    gain(f) = ((f − place)² + zero²) / ((f − place)² + pole²)
    """

    place: float
    pole: float
    zero: float

    @property
    def narrow(self) -> float:
        return min(self.pole, self.zero)

    @property
    def wide(self) -> float:
        return max(self.pole, self.zero)

    def rivals(self, other: "Resonance") -> bool:
        """Return whether they would describe the same feature. A notch can mend a peak's shape."""
        reach = self.narrow + other.narrow if self.pole < self.zero else self.wide + other.narrow
        return abs(self.place - other.place) < 2 * reach

    def gain(self, bins: Array) -> Array:
        square = (bins - self.place) ** 2
        return (square + self.zero**2) / (square + self.pole**2)


def total_gain(resonances: Iterable[Sequence[float]], size: int) -> Array:
    bins = np.arange(size)
    gain = np.ones(size)
    for row in resonances:
        gain *= Resonance(*row).gain(bins)
    return gain
