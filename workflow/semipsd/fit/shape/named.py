"""The shapes that have names, such as "knee+floor+peak", and that find their own guess.

power_law   level × f^−slope
knee        level / (1 + (f / knee)^slope)
+floor      plus floor
+peak       times peak_height^exp(−(f − peak_frequency)² / (2 peak_width²))

A peak is Gaussian in the log PSD, as in Donoghue and others (2020, Nature Neuroscience 23, 1655).
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage, signal, special

from semipsd.core.arrays import Array
from semipsd.core.shape_name import ShapeName
from semipsd.fit.shape.shapes import LARGEST_LOG, Shape, best_start

BEYOND = 30.0  # the factor by which a knee may lie outside the band, or a floor under the PSD
LOG_HEIGHTS = (0.01, 30.0)  # of a peak
WIDEST = 0.3  # a peak's standard deviation over its frequency, or it would stand in for the slope
LINE_BINS = 7  # A running median of so many bins hides a tone from the search for peaks.
INSIDE = 0.02  # the share of its range by which a guess keeps off the ends
STARTS = (0.25, 0.5, 0.75)  # a knee's, as shares of its range


def _between(logit: Any, low: Any, high: Any) -> Any:
    """Return a value in this range, on a logarithmic scale."""
    return low * (high / low) ** special.expit(logit)


def _logit(value: float, low: float, high: float) -> float:
    share = np.log(value / low) / np.log(high / low)
    return float(special.logit(np.clip(share, INSIDE, 1 - INSIDE)))


class _Family:
    """Its parameters are fitted as logarithms or logits, which keeps each within its range."""

    def __init__(self, name: ShapeName, frequency: Array, psd: Array) -> None:
        self.name = name
        self.frequency = frequency
        self.psd = psd
        self.step = frequency[1] - frequency[0]
        self.band = frequency[0], frequency[-1]
        self.knees = frequency[0] / BEYOND, frequency[-1] * BEYOND
        self.floors = psd.min() / BEYOND**2, psd.max()

    def widths(self, centre: Any) -> tuple[Any, Any]:
        """Return the range of a peak's width. One that is narrower is a line."""
        return self.step / 2, 2 * self.step + WIDEST * centre

    def peaks(self, free: dict[str, Any]) -> list[tuple[Any, Any, Any]]:
        """Return each peak's frequency, width and log height."""
        found = []
        for peak in range(sum(name.startswith("centre") for name in free)):
            centre = _between(free[f"centre{peak}"], *self.band)
            width = _between(free[f"width{peak}"], *self.widths(centre))
            found.append((centre, width, _between(free[f"height{peak}"], *LOG_HEIGHTS)))
        return found

    def __call__(self, frequency: Array, **free: float) -> Array:
        if self.name.has_knee:
            knee = _between(free["knee"], *self.knees)
            psd = np.exp(free["level"]) / (1 + (frequency / knee) ** free["slope"])
        else:
            psd = np.exp(free["level"] - free["slope"] * np.log(frequency))
        if self.name.has_floor:
            psd += _between(free["floor"], *self.floors)
        for centre, width, log_height in self.peaks(free):
            psd *= np.exp(log_height * np.exp(-0.5 * ((frequency - centre) / width) ** 2))
        return psd

    def shown(self, free: dict[str, Array]) -> dict[str, Array]:
        """Return the parameters as the formulae have them, with the peaks from low to high."""
        level = np.exp(free["level"].clip(-2 * LARGEST_LOG, 2 * LARGEST_LOG))
        found = {"level": level, "slope": free["slope"]}
        for name, ends in (("knee", self.knees), ("floor", self.floors)):
            if name in free:
                found[name] = _between(free[name], *ends)
        peaks = sorted(self.peaks(free), key=lambda peak: np.nanmedian(peak[0]))
        for number, (centre, width, log_height) in enumerate(peaks, 1):
            peak = f"peak{number}" if len(peaks) > 1 else "peak"
            found[f"{peak}_frequency"] = centre
            found[f"{peak}_width"] = width
            found[f"{peak}_height"] = np.exp(log_height)
        return found

    def backgrounds(self) -> list[dict[str, float]]:
        """Return guesses of all but the peaks, from a straight line over log frequency."""
        logs = np.log(self.frequency)
        rise, level = np.polyfit(logs, np.log(self.psd), 1, w=self.frequency**-0.5)
        floor = {"floor": _logit(self.psd.min() / 2, *self.floors)} if self.name.has_floor else {}
        if not self.name.has_knee:
            return [{"level": level, "slope": -rise, **floor}]
        level = np.log(self.psd[0])
        return [{"level": level, "slope": 2, "knee": special.logit(at), **floor} for at in STARTS]

    def next_peaks(self, number: int, excess: Array) -> list[dict[str, float]]:
        """Return a guess for each of some widths, where its bell best matches this log ratio."""
        excess = ndimage.median_filter(excess, LINE_BINS, mode="nearest")
        guesses = []
        for bins in 2.0 * 4 ** np.arange(max(np.log(excess.size / 4) // np.log(4), 1)):
            bell = signal.windows.gaussian(int(6 * bins) + 1, bins)
            heights = signal.fftconvolve(excess, bell / (bell @ bell), "same")
            centre = self.frequency[heights.argmax()]
            guesses.append(
                {
                    f"centre{number}": _logit(centre, *self.band),
                    f"width{number}": _logit(bins * self.step, *self.widths(centre)),
                    f"height{number}": _logit(max(heights.max(), 0.1), *LOG_HEIGHTS),
                }
            )
        return guesses


def named_shape(name: ShapeName, frequency: Array, psd: Array) -> Shape:
    """Return this shape, roughly fitted to a PSD. Its peaks are added one at a time."""
    family = _Family(name, frequency, psd)

    def best_of(guesses: list[dict[str, float]]) -> Shape:
        starts = [Shape.of(family, guess, frequency) for guess in guesses]
        return best_start(starts, frequency, psd)

    shape = best_of(family.backgrounds())
    for number in range(name.peaks):
        known = dict(zip(shape.names, shape.origin, strict=True))
        excess = np.log(psd) - shape.log_psd(frequency, shape.zero)
        shape = best_of([known | peak for peak in family.next_peaks(number, excess)])
    return replace(shape, label=name.text, shown=family.shown)
