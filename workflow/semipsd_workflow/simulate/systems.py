"""Linear systems with a known transfer function, and drives for them. The sample rate is 1."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import signal

from semipsd.core.arrays import Array

Drive = Callable[[int, Generator], Array]  # gives two records of that length. The first is dropped


def noise(n: int, rng: Generator) -> Array:
    return rng.standard_normal(2 * n)


def low_noise(n: int, rng: Generator) -> Array:
    """Half of the band. The rest has a millionth of its PSD."""
    lowpass = signal.butter(8, 0.5, output="sos")
    return signal.sosfilt(lowpass, noise(n, rng)) + 1e-3 * noise(n, rng)


def blow(n: int, rng: Generator) -> Array:
    force = 0.02 * noise(n, rng)
    force[n + n // 10 :][:5] += 80 * signal.windows.cosine(5)
    return force


def sweep(n: int, rng: Generator) -> Array:
    return np.r_[np.zeros(n), signal.chirp(np.arange(n), 0.02, n, 0.4)] + 1e-3 * noise(n, rng)


def mode(frequency: float, damping: float) -> Array:
    """A second-order section with this natural frequency and damping ratio, and static gain 1."""
    pole = np.exp(2 * np.pi * frequency * complex(-damping, np.sqrt(1 - damping**2)))
    denominator = [1, -2 * pole.real, abs(pole) ** 2]
    return np.array([[0, sum(denominator), 0, *denominator]])


@dataclass(frozen=True)
class System:
    n: int
    branches: Sequence[Array]  # filters in parallel, each as second-order sections
    floor: float  # the standard deviation of the response's own white noise
    drive: Drive = noise
    modes: Sequence[tuple[float, float]] = ()  # the natural frequency and damping ratio of each

    @classmethod
    def modal(
        cls, n: int, modes: Sequence[tuple[float, float]], floor: float, drive: Drive = noise
    ) -> "System":
        return cls(n, [mode(*each) for each in modes], floor, drive, modes)

    def draw(self, rng: Generator) -> Array:
        """(samples, 2): the drive and the response."""
        x = self.drive(self.n, rng)
        y = sum(signal.sosfilt(each, x) for each in self.branches) + self.floor * noise(self.n, rng)
        return np.column_stack([x, y])[self.n :]

    def transfer(self, frequency: Array) -> Array:
        return np.sum([signal.sosfreqz(each, frequency, fs=1)[1] for each in self.branches], axis=0)


SYSTEMS = {
    "one mode": System.modal(2048, [(0.2, 0.01)], 1.0),
    "three modes": System.modal(4096, [(0.05, 0.02), (0.22, 0.005), (0.23, 0.005)], 0.1),
    "sharp mode": System.modal(2048, [(0.15, 0.003)], 1.0),
    "notch": System(2048, [signal.tf2sos(*signal.iirnotch(0.24, 30))], 0.02),
    "narrow band": System(4096, [signal.butter(2, [0.6, 0.62], "bandpass", output="sos")], 0.5),
    "clean filter": System(2048, [signal.ellip(4, 0.5, 40, 0.4, output="sos")], 1e-3),
    "blow": System.modal(2048, [(0.06, 0.03)], 0.1, blow),
    "sweep": System.modal(2048, [(0.12, 0.02)], 0.1, sweep),
    "half a band": System.modal(2048, [(0.1, 0.02)], 0.1, low_noise),
}


def independent_resonances(n: int, rng: Generator) -> Array:
    """Two channels with two each, over a white floor. One of them is at the same frequency."""
    common, channels = rng.uniform(0.02, 0.45), []
    for own in rng.uniform(0.02, 0.45, 2):
        modes = [(each, 10 ** rng.uniform(-3, -1.5)) for each in (common, own)]
        channels.append(System.modal(n, modes, 1.0).draw(rng)[:, 1])
    return np.column_stack(channels)
