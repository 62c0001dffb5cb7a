"""Stationary noises, and some that are only nearly so, whose spectra are known and hard to fit."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import signal

from semipsd.core.arrays import Array

SETTLING = 4000  # samples in which a filter forgets its start
LONGER = 32  # a power law is cut from a circular series that is so much longer


@dataclass(frozen=True)
class Filtered:
    """A sum of unit white noises, each through a filter of (numerator, denominator)."""

    filters: tuple[tuple[Array | list[float], Array | list[float]], ...]

    def simulate(self, count: int, n: int, rng: Generator) -> Array:
        """Independent rows."""
        noises = (
            signal.lfilter(*each, rng.standard_normal((count, SETTLING + n)))
            for each in self.filters
        )
        return np.sum([each[:, SETTLING:].copy() for each in noises], axis=0)

    def psd(self, frequency: Array) -> Array:
        """One-sided, at a rate of 1."""
        gains = [signal.freqz(*each, frequency, fs=1)[1] for each in self.filters]
        return 2 * np.sum(np.abs(gains) ** 2, axis=0)


@dataclass(frozen=True)
class PowerLaw:
    exponent: float

    def simulate(self, count: int, n: int, rng: Generator) -> Array:
        shape = np.r_[0, np.fft.rfftfreq(LONGER * n)[1:] ** (self.exponent / 2)]
        rows = (np.fft.rfft(rng.standard_normal(LONGER * n)) * shape for _ in range(count))
        return np.array([np.fft.irfft(row)[:n].copy() for row in rows])

    def psd(self, frequency: Array) -> Array:
        return 2 * frequency**self.exponent


Process = Filtered | PowerLaw


def _resonance(frequency: float, radius: float = 0.997) -> tuple[list[float], list[float]]:
    return [0.05], [1, -2 * radius * np.cos(2 * np.pi * frequency), radius**2]


PROCESSES: dict[str, Process] = {
    "white": Filtered((([1], [1]),)),
    "AR(1)": Filtered((([1], [1, -0.9]),)),
    "AR(4)": Filtered((([1], [1, -0.9, 0.9, -0.9, 0.9]),)),
    "MA(1)": Filtered((([1, -0.95], [1]),)),
    "walk": Filtered((([1], [1, -1]),)),
    "flicker": PowerLaw(-1),
    "cubic": PowerLaw(-3),
    "steep": PowerLaw(-4),
    "low-pass": Filtered((signal.butter(6, 0.3), ([1e-4], [1]))),
    "FIR": Filtered(((signal.firwin(83, 0.36), [1, -0.98]),)),
    "notch": Filtered((signal.iirnotch(0.2, 10), ([0.03], [1]))),
    "comb": Filtered((([1], [1]), *map(_resonance, np.arange(1, 7) / 20))),
}
