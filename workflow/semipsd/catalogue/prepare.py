"""From waveforms as they come to a common grid: align, resample, taper and cut."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.basis import Prepared
from semipsd.core.errors import InputError

DURATION = 0.25  # seconds that are usually kept, with the bounce in the middle
TAPER = 0.01  # seconds, at both ends of what is kept of each waveform
BOUNCE_SEARCH = 0.025  # seconds before the deepest trough
SAMPLES = (16, 2**18)  # of each waveform
# Shares of the waves' energy: what the usual duration must hold, what a longer one does, and what
# lies near a bounce that is marked enough to align by.
ENOUGH = 0.9
KEPT = 0.99
MARKED = 0.5
ENERGY_STEP = 2e-4  # seconds, which leaves out the jitter of a simulation's own steps


class Cut(NamedTuple):
    """What is kept of the waveforms."""

    origins: Array  # the time in each that stands for the arrival
    first: float = -DURATION / 2  # seconds from the origin
    last: float = DURATION / 2

    @property
    def is_usual(self) -> bool:
        return self.last - self.first == DURATION


@dataclass(frozen=True)
class Catalogue:
    label: str
    waveforms: dict[str, tuple[Array, Array]]  # seconds and h₊, by name
    aligned: bool = False  # whether time zero is the bounce already
    held_out: list[str] = field(default_factory=list)
    parameters: dict[str, Array] = field(default_factory=dict)
    crosses: Mapping[str, Array] = field(default_factory=dict)  # h× of all, or of none

    @cached_property
    def cut(self) -> Cut:
        """The usual span round each bounce, or a longer one if that would lose much."""
        each = self.waveforms.values()
        origins = np.array([0.0 if self.aligned else find_bounce(*own) for own in each])
        if self._share_within(origins, DURATION / 2) >= ENOUGH:
            return Cut(origins)
        if self._share_within(origins, BOUNCE_SEARCH) < MARKED:
            origins = np.zeros(origins.size)
        time, energy = self._energy(origins)
        first, last = np.quantile(time, [1 - KEPT, KEPT], weights=energy, method="inverted_cdf")
        return Cut(origins, first - DURATION / 2, last + DURATION / 2)

    @property
    def notes(self) -> list[str]:
        """What was assumed, if it is not the usual."""
        notes = ["The catalogue's waveforms have both polarisations."] if self.crosses else []
        if not self.cut.is_usual:
            origin = "their bounce" if self.cut.origins.any() else "their own time zero"
            notes.append(
                f"The catalogue's waveforms are long. They are kept from {self.cut.first:.2f} s to "
                f"{self.cut.last:.2f} s after {origin}, which stands for the arrival."
            )
        return notes

    def prepared(self, sample_rate: float) -> Prepared:
        origins, first, last = self.cut
        n = round((last - first) * sample_rate)
        if not SAMPLES[0] <= n <= SAMPLES[1]:
            raise InputError(
                f"a sample rate of {sample_rate:g} Hz does not suit waveforms of {last - first:.3g}"
                f" s, which must have from {SAMPLES[0]} to {SAMPLES[1]:,} samples"
            )
        before = n // 2 if self.cut.is_usual else round(-first * sample_rate)
        plus = []
        cross = []
        for origin, (name, (time, strain)) in zip(origins, self.waveforms.items(), strict=True):
            plus.append(resample(time - origin, strain, sample_rate, n, before))
            if self.crosses:
                cross.append(resample(time - origin, self.crosses[name], sample_rate, n, before))
        return Prepared(
            self.label,
            [*self.waveforms],
            np.array(plus),
            sample_rate,
            self.held_out,
            self.parameters,
            start=-before / sample_rate,
            cross=np.array(cross) if cross else None,
        )

    def _share_within(self, origins: Array, reach: float) -> float:
        time, energy = self._energy(origins)
        return float(np.average(np.abs(time) <= reach, weights=energy))

    def _energy(self, origins: Array) -> tuple[Array, Array]:
        """Return times from the origins, and the energy ḣ² at each. All waveforms count alike."""
        times = []
        shares = []
        for origin, (name, (time, strain)) in zip(origins, self.waveforms.items(), strict=True):
            count = int(np.clip(np.ptp(time) / ENERGY_STEP, *SAMPLES))
            grid = np.linspace(time[0], time[-1], count)
            rows = [strain, self.crosses[name]] if self.crosses else [strain]
            energy = np.sum([np.diff(np.interp(grid, time, row)) ** 2 for row in rows], axis=0)
            times.append(grid[1:] - origin)
            shares.append(energy / (energy.sum() or 1))
        return np.concatenate(times), np.concatenate(shares)


def find_bounce(time: Array, strain: Array) -> float:
    """The first marked trough. In slow rotators the deepest one is convection, and comes later."""
    from scipy import ndimage, signal

    step = 1e-5
    grid = time[np.argmin(strain)] + np.arange(-BOUNCE_SEARCH, BOUNCE_SEARCH / 5, step)
    smooth = ndimage.gaussian_filter1d(np.interp(grid, time, strain), 1e-4 / step)
    troughs, _ = signal.find_peaks(-smooth, prominence=0.1 * np.ptp(smooth))
    return float(grid[troughs[0] if troughs.size else np.argmin(smooth)])


def resample(time: Array, strain: Array, sample_rate: float, n: int, before: int) -> Array:
    """Return n samples, of which so many come before time zero.

    They pass through a grid finer than the waveform's own, and a low-pass filter against aliasing.
    """
    from scipy import interpolate, signal

    time, first = np.unique(time, return_index=True)
    factor = int(np.clip(np.ceil(1 / (np.median(np.diff(time)) * sample_rate)), 1, 64))
    grid = (np.arange(n * factor) - before * factor) / (sample_rate * factor)
    low, high = max(grid[0], time[0]), min(grid[-1], time[-1])
    if low >= high:
        return np.zeros(n)
    roll_off = min(TAPER, (high - low) / 10)
    window = np.sin(np.pi / 2 * np.clip(np.minimum(grid - low, high - grid) / roll_off, 0, 1)) ** 2
    fine = window * interpolate.CubicSpline(time, strain[first])(np.clip(grid, low, high))
    return signal.resample_poly(fine, 1, factor)
