"""Proposals for an unknown arrival time, from a scan of the whole window."""

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError

CELLS_PER_CYCLE = 16  # of the highest frequency
MOST_CELLS = 2**20


def cells_for(window: float, highest: float) -> int:
    cells = max(32, int(np.ceil(2 * window * highest * CELLS_PER_CYCLE)))
    if cells > MOST_CELLS:
        limit = window * MOST_CELLS / cells
        raise InputError(f"window is {window:g} s, but this band allows at most {limit:.3g} s")
    return cells


def scan(basis: Array, data: Array, frequency: Array, window: float, cells: int) -> Array:
    """Re Σ basis · conj(data) · exp(−2πi f t) for each row, at the centre t of each cell."""
    if not window:
        return (basis.view(float) @ data.view(float))[:, None]
    from scipy.signal import ZoomFFT

    shifts, step = window * ((2 * np.arange(cells) + 1) / cells - 1), frequency[1] - frequency[0]
    zoom = ZoomFFT(frequency.size, shifts[[0, -1]], cells, fs=1 / step, endpoint=True)
    carrier = np.exp(-2j * np.pi * frequency[0] * shifts)
    return np.array([(zoom(row * data.conj()) * carrier).real for row in basis])


class ArrivalProposal:
    """Each move returns a new shift, and its log Hastings ratio."""

    def __init__(self, profile: Array, window: float) -> None:
        self.window, self.cell = window, 2 * window / profile.size
        # The scan used one PSD and a finite grid. Flatter copies cover what it may have missed.
        self.chance = np.zeros(profile.size)
        for share, power in ((0.7, 1.0), (0.25, 0.3), (0.05, 0.0)):
            density = np.exp(power * (profile - profile.max()))
            self.chance += share * density / density.sum()
        self.cumulative = np.cumsum(self.chance)[:-1]

    def draw(self, rng: Generator) -> float:
        cell = np.searchsorted(self.cumulative, rng.random())
        return float((cell + rng.random()) * self.cell - self.window)

    def jump(self, shift: float, rng: Generator) -> tuple[float, float]:
        new = self.draw(rng)
        return new, float(np.log(self._chance_at(shift) / self._chance_at(new)))

    def step(self, shift: float, rng: Generator) -> tuple[float, float]:
        return shift + self.cell * 10 ** rng.uniform(-1.5, 1) * rng.standard_normal(), 0.0

    def _chance_at(self, shift: float) -> float:
        return self.chance[min(int((shift + self.window) / self.cell), self.chance.size - 1)]
