"""A list of spectral lines, read off the peaks of the draws' gain."""

from collections.abc import Iterator

import numpy as np

from semipsd.core.arrays import Array, runs
from semipsd.core.rows import Rows
from semipsd.sampler.noise import Line
from semipsd.sampler.spline.levels import MARK

LEAST_GAIN = 3.0  # a line stands at least twice the continuum above it
DIP = 1.5  # in the mean log gain, that parts two lines


def find_lines(draws: Rows, log_gains: Array) -> Iterator[Line]:
    """In the bins of the chain that made these draws."""
    draw = np.arange(len(draws)).repeat(np.diff(draws.bounds))
    bins, logs = draws.marks // MARK, log_gains[draws.marks % MARK]
    order = np.argsort(bins, kind="stable")
    draw, bins, logs = draw[order], bins[order], logs[order]
    mean = np.bincount(bins, logs) / len(draws)
    # A line takes in its wings, so that a bump on them is not listed as another.
    for start, end in runs(np.bincount(bins, logs > 0) > 0.2 * len(draws)):
        for low, high in _peaks(mean, start, end):
            own = slice(*np.searchsorted(bins, [low, high]))
            gain = np.ones((len(draws), high - low))
            gain[draw[own], bins[own] - low] = np.exp(logs[own])
            there = gain.max(axis=1) > LEAST_GAIN
            if there.mean() > 0.5:
                excess = np.maximum(np.exp(np.log(gain[there]).mean(axis=0)) - 1, 1e-9)
                place, height = (
                    low + np.average(np.arange(excess.size), weights=excess**2),
                    excess.max(),
                )
                yield Line(place, excess.sum() / (np.pi * height), height, there.mean())


def _peaks(curve: Array, start: int, end: int) -> Iterator[tuple[int, int]]:
    """Cut at each valley that lies DIP below the peaks on both its sides."""
    peak = valley = start
    for i in range(start, end):
        if min(curve[peak], curve[i]) - curve[valley] > DIP:
            yield start, valley
            start, peak, valley = valley, i, i
        elif curve[i] > curve[peak]:
            peak = valley = i
        elif curve[i] < curve[valley]:
            valley = i
    yield start, end
