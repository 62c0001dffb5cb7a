"""Where a periodogram departs from a curve, in windows of 1, 2, 4, ... bins.

If the curve is the PSD, the mean ratio to it in a window is Gamma(k, k), where k counts the
window's independent periodogram values. Šidák's correction allows for all the windows. Those of 2ʲ
bins share 1 / ((j + 1)(j + 2)) of the false alarms, so single bins have half.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from semipsd.core.arrays import Array
from semipsd.core.periodogram import Periodogram

LEAST_DEVIANCE = 4.0  # of a window that is kept. Others are under two standard errors out
TINY = 1e-100  # stands for a ratio of zero


class Window(NamedTuple):
    """Some consecutive bins."""

    low: int
    high: int
    ratio: float  # the mean, of the periodogram to the curve
    shape: float  # of that mean's Gamma distribution
    trials: float

    def tail(self, errors: Array | float = 1.0) -> float:
        """Return the chance of a ratio so far out on its side, averaged over the curve's errors."""
        side = special.gammaincc if self.ratio > 1 else special.gammainc
        return float(np.mean(side(self.shape, self.shape * self.ratio / errors)))

    def anywhere(self, tail: float) -> float:
        """Return the chance that some window is as far out as this one."""
        return float(-np.expm1(self.trials * np.log1p(-tail))) if tail < 1 else 1.0

    @property
    def p_value(self) -> float:
        """That of a departure on either side, anywhere."""
        return self.anywhere(2 * self.tail())


def scan(data: Periodogram, curve: Array, searched: int, widest: int = 2**31) -> list[Window]:
    """Return the windows that stand out, the most significant first. `searched` counts bins."""
    size = curve.size
    counts = np.r_[0, data.counts.cumsum()]
    sums = np.r_[0, np.cumsum(data.counts * data.power / curve)]
    rows = [np.empty((0, 6))]
    for scale in range(min(size, widest).bit_length()):
        width = 2**scale
        step = max(width // 2, 1)
        low = np.unique(np.r_[0 : size - width : step, size - width])
        total = counts[low + width] - counts[low]
        ratio = np.maximum((sums[low + width] - sums[low]) / total, TINY)
        shape = total / (1 + (data.correlation - 1) * (1 - 1 / width))
        deviance = 2 * shape * (ratio - 1 - np.log(ratio))
        trials = np.full(low.size, (scale + 1) * (scale + 2) * max(searched / step, 1))
        rank = np.log(trials) - deviance / 2  # about the log p-value, which may underflow
        own = np.column_stack([rank, low, low + width, ratio, shape, trials])
        rows.append(own[deviance > LEAST_DEVIANCE])
    table = np.vstack(rows)
    ranked = table[table[:, 0].argsort(), 1:].tolist()
    return [Window(int(low), int(high), *rest) for low, high, *rest in ranked]


def separate(windows: list[Window]) -> Iterator[Window]:
    """Yield those that are clear of every earlier one, and of its flanks."""
    taken = np.zeros(max((window.high for window in windows), default=0), bool)
    for window in windows:
        if not taken[window.low : window.high].any():
            flank = window.high - window.low
            taken[max(window.low - flank, 0) : window.high + flank] = True
            yield window
