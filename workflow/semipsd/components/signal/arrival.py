"""Proposals for an unknown arrival time, from a scan of the whole window."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError

CELLS_PER_CYCLE = 16  # of the highest frequency
FEWEST_CELLS = 32
MOST_CELLS = 2**20
VALUES_AT_ONCE = 2**17
# A scan has one PSD and a finite grid. So jumps come from a mixture of its powers, as (share,
# power), whose flatter members cover what it may have missed.
TEMPERED = ((0.7, 1.0), (0.25, 0.3), (0.05, 0.0))
LOG_STEP = (-1.5, 1)  # the range of log₁₀ of a step's size in cells, for any SNR


def cells_for(window: float, highest: float) -> int:
    cells = max(FEWEST_CELLS, int(np.ceil(2 * window * highest * CELLS_PER_CYCLE)))
    if cells > MOST_CELLS:
        limit = window * MOST_CELLS / cells
        raise InputError(f"window is {window:g} s, but this band allows at most {limit:.3g} s")
    return cells


def cell_centres(window: float, cells: int) -> Array:
    return window * ((2 * np.arange(cells) + 1) / cells - 1)


def scan(basis: Array, data: Array, frequency: Array, window: float, cells: int) -> Array:
    """Return Re Σ basis · conj(data) · exp(−2πi f t) for each row, at the centre t of each cell."""
    if not window:
        return (basis.view(float) @ data.view(float))[:, None]
    zoom, carrier = _zoom(frequency.size, frequency[0], frequency[1] - frequency[0], window, cells)
    scans = np.zeros((len(basis), cells))
    used = np.flatnonzero(basis.any(axis=1))
    count = 1 + VALUES_AT_ONCE // (frequency.size + cells)
    for rows in (used[first : first + count] for first in range(0, used.size, count)):
        scans[rows] = (zoom(basis[rows] * data.conj()) * carrier).real
    return scans


@lru_cache(8)
def _zoom(size: int, first: float, step: float, window: float, cells: int) -> tuple[Any, Array]:
    """Return the transform to the cells from evenly spaced frequencies, and the first's phases."""
    from scipy.signal import ZoomFFT

    shifts = cell_centres(window, cells)
    zoom = ZoomFFT(size, shifts[[0, -1]], cells, fs=1 / step, endpoint=True)
    return zoom, np.exp(-2j * np.pi * first * shifts)


class ArrivalProposal:
    """Each move returns a new shift, and the log of its Hastings ratio.

    That is q(t) / q(t′) for a jump, which is an independence proposal, and 1 for a step.
    """

    def __init__(self, profile: Array, window: float) -> None:
        self.window = window
        self.cell = 2 * window / profile.size
        self.probability = np.zeros(profile.size)
        for share, power in TEMPERED:
            density = np.exp(power * (profile - profile.max()))
            self.probability += share * density / density.sum()
        self.cumulative = np.cumsum(self.probability)[:-1]

    def jump(self, shift: float, rng: Generator) -> tuple[float, float]:
        cell = np.searchsorted(self.cumulative, rng.random())
        new = float((cell + rng.random()) * self.cell - self.window)
        return new, float(np.log(self._probability_at(shift) / self._probability_at(new)))

    def step(self, shift: float, rng: Generator) -> tuple[float, float]:
        return shift + self.cell * 10 ** rng.uniform(*LOG_STEP) * rng.standard_normal(), 0.0

    def _probability_at(self, shift: float) -> float:
        return self.probability[
            min(int((shift + self.window) / self.cell), self.probability.size - 1)
        ]
