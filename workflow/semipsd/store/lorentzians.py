"""The spline model of format version 1, as far as reading its files takes. Nothing samples it.

A draw has the `count` of lines, the smoothing `precision`, the spline's `coefficients`, and a row
of `lines` for each: its place in bins, log height, log half-width, and log reach in half-widths.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.stored import stored
from semipsd.noise.model import Line
from semipsd.noise.spline.continuum import spline_at

NEAR = 2.0  # bins: closer lines in different draws count as the same line
BINS_AT_ONCE = 256


@stored("lorentzians")
@dataclass(frozen=True)
class Lorentzians:
    name: ClassVar[str] = "spline"
    fewest_draws: ClassVar[int] = 400

    position: Array  # of each bin, in knot intervals
    baseline: Array
    most_lines: int

    def psd(self, draws: Draws, low: int, high: int) -> Array:
        psd = np.exp(spline_at(draws["coefficients"], self.position[low:high]))
        draw, place, height, width, reach = self._table(draws)
        for first in range(low, high, BINS_AT_ONCE):
            bins = np.arange(first, min(first + BINS_AT_ONCE, high))
            near = (place + width * reach > first) & (place - width * reach < bins[-1])
            square = ((bins - place[near, None]) / width[near, None]) ** 2
            shape = np.maximum(1 - square / reach[near, None] ** 2, 0) ** 2 / (1 + square)
            gain = np.ones((len(draws), bins.size))
            np.add.at(gain, draw[near], height[near, None] * shape)
            psd[:, bins - low] *= gain
        return psd * self.baseline[low:high]

    def probes(self, draws: Draws) -> Array | None:
        return None

    def lines(self, draws: Draws) -> list[Line]:
        """Take the most crowded place, with all lines near it, while half the draws agree."""
        rows = np.column_stack(self._table(draws)[:4])
        found = []
        rows = rows[np.argsort(rows[:, 1])]
        while len(rows):
            draw, place, height, width = rows.T
            reach = np.maximum(NEAR, width)
            crowd = np.searchsorted(place, place + NEAR) - np.searchsorted(place, place - NEAR)
            centre = np.argmax(crowd)
            near = np.abs(place - place[centre]) <= np.maximum(reach, reach[centre])
            if crowd[centre] < len(draws) / 10:
                break
            probability = np.unique(draw[near]).size / len(draws)
            if probability > 0.5:
                at, wide, high = np.median([place[near], width[near], height[near]], axis=1)
                found.append(Line(at, wide, high, probability))
            rows = rows[~near]
        return sorted(found)

    def traces(self, draws: Draws) -> dict[str, Array]:
        return {"lines": draws["count"], "roughness": draws["precision"] ** -0.5}

    def saturation(self, draws: Draws) -> str | None:
        if np.mean(draws["count"] == self.most_lines) > 0.2:
            return f"All {self.most_lines} lines are in use: fit again, with this release."
        return None

    def _table(self, draws: Draws) -> tuple[Array, ...]:
        table = draws["lines"]
        draw, row = np.nonzero(np.arange(self.most_lines) < draws["count"][:, None])
        return draw, table[draw, row, 0], *np.exp(table[draw, row, 1:]).T
