"""From waveforms as they come to a common grid: align, resample, taper and cut."""

from dataclasses import dataclass, field

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.basis import Prepared
from semipsd.core.errors import InputError

DURATION = 0.25  # seconds kept, with the bounce in the middle
TAPER = 0.01  # seconds, at both ends of what is kept of each waveform
BOUNCE_SEARCH = 0.025  # seconds before the deepest trough


@dataclass(frozen=True)
class Catalogue:
    label: str
    waveforms: dict[str, tuple[Array, Array]]  # seconds and strain, by name
    aligned: bool = False  # whether time zero is the bounce already
    held_out: list[str] = field(default_factory=list)
    parameters: dict[str, Array] = field(default_factory=dict)

    def prepared(self, sample_rate: float) -> Prepared:
        n = round(DURATION * sample_rate)
        if not 16 <= n <= 2**18:
            raise InputError(
                f"a sample rate of {sample_rate:g} Hz does not suit supernova waveforms"
            )
        rows = [
            resample(
                time if self.aligned else time - find_bounce(time, strain), strain, sample_rate, n
            )
            for time, strain in self.waveforms.values()
        ]
        return Prepared(
            self.label,
            [*self.waveforms],
            np.array(rows),
            sample_rate,
            self.held_out,
            self.parameters,
        )


def find_bounce(time: Array, strain: Array) -> float:
    """The first marked trough. In slow rotators the deepest one is convection, and comes later."""
    from scipy import ndimage, signal

    step = 1e-5
    grid = time[np.argmin(strain)] + np.arange(-BOUNCE_SEARCH, BOUNCE_SEARCH / 5, step)
    smooth = ndimage.gaussian_filter1d(np.interp(grid, time, strain), 1e-4 / step)
    troughs, _ = signal.find_peaks(-smooth, prominence=0.1 * np.ptp(smooth))
    return float(grid[troughs[0] if troughs.size else np.argmin(smooth)])


def resample(time: Array, strain: Array, sample_rate: float, n: int) -> Array:
    """Through a grid finer than the waveform's own, and a low-pass filter against aliasing."""
    from scipy import interpolate, signal

    time, first = np.unique(time, return_index=True)
    factor = int(np.clip(np.ceil(1 / (np.median(np.diff(time)) * sample_rate)), 1, 64))
    grid = (np.arange(n * factor) - n // 2 * factor) / (sample_rate * factor)
    low, high = max(grid[0], time[0]), min(grid[-1], time[-1])
    roll_off = min(TAPER, (high - low) / 10)
    window = np.sin(np.pi / 2 * np.clip(np.minimum(grid - low, high - grid) / roll_off, 0, 1)) ** 2
    fine = window * interpolate.CubicSpline(time, strain[first])(np.clip(grid, low, high))
    return signal.resample_poly(fine, 1, factor)
