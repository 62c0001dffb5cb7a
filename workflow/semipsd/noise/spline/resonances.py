"""Peaks and notches that are wider than a bin, as fixed shapes in the prior's centre."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array

SHARP = 3.0  # bins. The spline has too few knots to move a peak with a smaller half-width
MOVED = 8.0  # bins: the standard deviation of the bell under which an error moves such a peak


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

    @property
    def is_sharp_peak(self) -> bool:
        return self.pole < min(self.zero, SHARP)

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


def sharp_peaks(resonances: Array) -> list[Resonance]:
    """Return those rows that are sharp peaks."""
    return [each for each in map(Resonance._make, resonances) if each.is_sharp_peak]


def draw_errors(peaks: Sequence[Resonance], size: int, rng: Generator) -> Array:
    """Draw the pilot's errors, as (draw, peak, the place or the log half-width).

    For a tall Lorentzian of half-width γ, Fisher's information of these is 2π / γ and 2π γ.
    """
    widths = np.array([peak.pole for peak in peaks])
    variances = np.column_stack([widths, 1 / widths]) / (2 * np.pi)
    return np.sqrt(variances) * rng.standard_normal((size, *variances.shape))


def apply_errors(psd: Array, low: int, peaks: Sequence[Resonance], errors: Array) -> None:
    """Change each peak by its errors, in these draws of the PSD from bin `low` up."""
    for peak, (shift, log_width) in zip(peaks, errors.transpose(1, 2, 0)[..., None], strict=True):
        ends = peak.place - low + np.array([-3, 3]) * MOVED
        first, stop = ends.clip(0, psd.shape[1]).astype(int)
        if first < stop:
            distance = low + np.arange(first, stop) - peak.place
            moved = distance - shift * np.exp(-((distance / MOVED) ** 2) / 2)
            pole = peak.pole * np.exp(log_width)
            psd[:, first:stop] *= (moved**2 + peak.zero**2) / (moved**2 + pole**2)
            psd[:, first:stop] /= peak.gain(distance + peak.place)
