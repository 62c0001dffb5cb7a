"""A list of spectral lines, read off the peaks of the drawn gains."""

from collections.abc import Iterator

import numpy as np

from semipsd.core.arrays import Array, runs
from semipsd.core.draws import Ragged
from semipsd.noise.model import Line
from semipsd.noise.spline.levels import CODE

LEAST_GAIN = 3.0  # a line stands at least twice the continuum above it
WINGS = 0.2  # a bin that is raised in this share of the draws belongs to the line beside it
DIP = 1.5  # in the mean log gain, that parts two lines


def find_lines(gains: Ragged, log_gains: Array) -> Iterator[Line]:
    """Yield the lines, in the bins of the chain that made these draws."""
    each = gains.rows()  # one at a time: a long series has tens of millions
    mean, raised = np.zeros((2, gains.values.max(initial=0) // CODE + 1))
    for codes in each:
        bins = codes // CODE
        logs = log_gains[codes % CODE]
        mean[bins] += logs / len(gains)
        raised[bins] += logs > 0
    # A line takes in its wings, so that a bump on them is not listed as another.
    inside = raised > WINGS * len(gains)
    column = np.cumsum(inside) - 1
    indices = np.zeros((len(gains), inside.sum()), np.uint8)
    for row, codes in zip(indices, each, strict=True):
        own = codes[inside[codes // CODE]]
        row[column[own // CODE]] = own % CODE

    for start, end in runs(inside):
        for low, high in peaks(mean, start, end):
            gain = np.exp(log_gains)[indices[:, column[low] : column[low] + high - low]]
            yield from line_in(gain, low)


def line_in(gain: Array, first: int) -> Iterator[Line]:
    """The one in these draws of the gains from bin `first` on, if it is more likely than not."""
    there = gain.max(axis=1) > LEAST_GAIN
    if there.mean() > 0.5:
        excess = np.maximum(np.exp(np.log(gain[there]).mean(axis=0)) - 1, 1e-9)
        place = first + np.average(np.arange(excess.size), weights=excess**2)
        height = excess.max()
        yield Line(place, excess.sum() / (np.pi * height), height, there.mean())


def peaks(curve: Array, start: int, end: int) -> Iterator[tuple[int, int]]:
    """Cut at each valley that lies DIP below the peaks on both its sides."""
    peak = valley = start
    for i in range(start, end):
        if min(curve[peak], curve[i]) - curve[valley] > DIP:
            yield start, valley
            start = valley
            peak = i
            valley = i
        elif curve[i] > curve[peak]:
            peak = valley = i
        elif curve[i] < curve[valley]:
            valley = i
    yield start, end
