"""Where a mean periodogram departs from a curve by more than chance explains."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from semipsd.core.arrays import Array, runs

MARGIN = 0.4  # in standard errors, beyond the largest that chance would give among the bins
# What is narrow stands out from a running median, in such windows.
MEDIAN_BINS = 17
NARROW = (1, 3)
ROUGH = (16, 64)  # bins, over which the departures' own variance is judged


def threshold(bins: int) -> float:
    return np.sqrt(2 * np.log(bins)) + MARGIN


@dataclass(frozen=True)
class Misfits:
    """Each method takes the log ratios of the periodogram to the curve, and marks bins."""

    counts: Array  # of independent periodograms, as a smooth curve sees them
    correlation: float  # in bins, that a window brings. One bin alone counts for so much more

    def without(self, bins: Array) -> "Misfits":
        return replace(self, counts=self.counts * ~bins)

    def in_means(self, logs: Array, widths: Array | tuple[int, ...]) -> Array:
        found = np.zeros(logs.size, bool)
        for width in widths:
            clear = np.abs(self._scores(logs, width)) > threshold(logs.size)
            found |= ndimage.maximum_filter1d(clear, width)
        return found

    def narrow(self, logs: Array) -> Array:
        """Mark lines and notches, with their wings as far as those are a standard error off."""
        logs = logs - ndimage.median_filter(logs, MEDIAN_BINS, mode="nearest")
        found = self.in_means(logs, NARROW)
        scores = self._scores(logs, 1)
        for low, high in runs(found | (np.abs(scores) > np.sqrt(self.correlation))):
            found[low:high] = found[low:high].any()
        return found

    def rough(self, logs: Array) -> Array:
        """Mark where many small departures make a ripple, or a forest of weak lines."""
        found = np.zeros(logs.size, bool)
        squares = self._scores(logs, 1) ** 2
        for width in ROUGH:
            # A mean of squared normals is Gamma, of half their independent number.
            counts = (self.counts > 0) / (1 + self.correlation)
            scores = _signed_root(*(_sums(x, width) for x in (counts, counts * squares)))
            found |= ndimage.maximum_filter1d(scores > threshold(logs.size), width // 2)
        return found

    def _scores(self, logs: Array, width: int) -> Array:
        gain = self.correlation * width / (self.correlation * (width - 1) + 1)
        counts = self.counts * gain
        return _signed_root(_sums(counts, width), _sums(counts * np.exp(logs), width))


def _sums(values: Array, width: int) -> Array:
    return ndimage.convolve1d(values, np.ones(width), mode="constant")


def _signed_root(shape: Array, total: Array) -> Array:
    """Return the signed root of a Gamma variable's deviance, which is about normal.

    The variable has the shape K, and is r times its mean.

    z = ± √(2 K (r − 1 − log r))
    """
    ratio = np.divide(total, shape, out=np.ones(shape.size), where=shape > 0).clip(1e-300)
    return np.sign(ratio - 1) * np.sqrt(2 * shape * np.maximum(ratio - 1 - np.log(ratio), 0))
