"""Known noises as a careless recording would have them, with several things at once."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import signal

from semipsd.core.arrays import Array

FILTERS = {
    "white": ([1], [1]),
    "red": ([1], [1, -0.85]),
    "blue": ([1, -0.6], [1]),
    "peaked": ([1], [1, -0.9, 0.75]),
    "band-limited": ([0.3, 0.5, 0.15], [1, -1.1, 0.45]),
}
# The chance of each. A fit should allow for a part, and name a fault.
PARTS = dict.fromkeys(("trend", "tone", "level", "heavy tails", "gaps"), 0.3)
FAULTS = {"spike": 0.15, "step": 0.15, "clip": 0.1}
SETTLING = 200  # samples
FREEDOM = 5  # of the heavy tails


@dataclass(frozen=True)
class Recording:
    """Its rows are independent, but share their level, and the places of their faults."""

    values: Array  # (row, sample)
    clean: Array  # before the faults and the gaps
    noise: str
    has: list[str]  # of the parts and the faults
    power: float  # of the innovations, on average over time
    tone: float  # its frequency, if it has one

    def psd(self, frequency: Array) -> Array:
        """Return the noise's mean PSD over time, at a rate of 1."""
        return 2 * self.power * np.abs(signal.freqz(*FILTERS[self.noise], frequency, fs=1)[1]) ** 2


def record(rows: int, n: int, rng: Generator, without: tuple[str, ...] = ()) -> Recording:
    """Draw a noise, and then each part and each fault by its chance."""
    noise = str(rng.choice([*FILTERS]))
    drawn = [name for name, chance in (PARTS | FAULTS).items() if rng.random() < chance]
    has = [name for name in drawn if name not in without]
    time = np.linspace(0, 1, n)
    level = _level(time, rng) if "level" in has else np.ones(n)
    shocks = rng.standard_normal((rows, SETTLING + n))
    if "heavy tails" in has:
        shocks = rng.standard_t(FREEDOM, shocks.shape) * np.sqrt(1 - 2 / FREEDOM)
    x = signal.lfilter(*FILTERS[noise], shocks * np.pad(level, (SETTLING, 0), "edge"))
    unit = 10 ** rng.uniform(-15, 15)
    x = unit * x[:, SETTLING:]
    size = x.std()

    tone = rng.uniform(0.02, 0.45)
    if "tone" in has:
        x += size * rng.uniform(1, 6) * np.sin(2 * np.pi * (tone * np.arange(n) + rng.random()))
    if "trend" in has:
        x += size * np.polyval(rng.uniform(-20, 20, 3), time)
    clean = x.copy()
    if "spike" in has:
        places = rng.choice(n, rng.integers(1, 2 + n // 100), replace=False)
        x[:, places] += size * rng.uniform(12, 30, places.size) * rng.choice([-1, 1], places.size)
    if "step" in has:
        x += size * rng.uniform(5, 20) * (time > rng.uniform(0.1, 0.9))
    if "clip" in has:
        x = x.clip(*np.quantile(x, [0.015, 0.985]))
    if "gaps" in has:
        x[:, (rng.random(n) < 0.03) | (np.abs(time - rng.uniform(0.2, 0.8)) < 0.03)] = np.nan
    return Recording(x, clean, noise, has, unit**2 * np.mean(level**2), tone)


def _level(time: Array, rng: Generator) -> Array:
    """Return a jump, a burst or a decay."""
    when = rng.uniform(0.15, 0.85)
    factor = rng.uniform(3, 8)
    shapes = time > when, np.abs(time - when) < 0.07, 1 - time
    return factor ** (1.0 * shapes[rng.integers(len(shapes))])
