"""What each detector saw of a signal, plain or whitened."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.spectra import energy_points, fourier, tukey
from semipsd.results.curves import Waveform
from semipsd.results.psd import PSDFit
from semipsd.results.segments import SegmentedFit
from semipsd.results.signals import BasisSignal, BurstSignal

if TYPE_CHECKING:
    from semipsd.plots.network import Seen

SHOWN = 0.99  # of the signal's energy, in time and in frequency
MARGIN = 0.3  # of that span in time, at each side
FEWEST_SAMPLES = 24  # at each side


@dataclass
class Detector:
    name: str
    index: int
    signal: BasisSignal | BurstSignal
    noise: Sequence[PSDFit]  # of each segment

    @cached_property
    def whole(self) -> PSDFit | SegmentedFit:
        """The noise of all its segments."""
        if len(self.noise) == 1:
            return self.noise[0]
        return SegmentedFit([posterior for fit in self.noise for posterior in fit._posteriors])

    @cached_property
    def time(self) -> Array:
        grid = self.noise[0]._grid
        return grid.start + np.arange(grid.n * len(self.noise)) / grid.sample_rate

    @cached_property
    def plain(self) -> Waveform:
        return Waveform(
            self.time, self.signal.in_detector(self.index, self.time[0], self.time.size)
        )

    @cached_property
    def whitened(self) -> Waveform:
        return Waveform(self.time, self._white(self.plain.draws()))

    def columns(self) -> dict[str, Array]:
        """Return the medians and the 90% bands, at the times that the signal's waveform spans."""
        near = (self.signal.time[0] <= self.time) & (self.time <= self.signal.time[-1])
        columns = {"time": self.time[near]}
        for prefix, curve in (("", self.plain), ("whitened_", self.whitened)):
            rows = zip(("median", "lower", "upper"), (curve.median, *curve.interval()), strict=True)
            columns |= {prefix + name: values[near] for name, values in rows}
        return columns

    def close_up(self, origin: float, span: Array, highest: float) -> "Seen":
        """Return the whitened series within this span, and below this many cycles a sample."""
        from semipsd.plots.network import Seen

        data, cleaned = (
            np.concatenate([each.whiten(getattr(each, name)) for each in self.noise])
            for name in ("filled", "cleaned")
        )
        signal = self.whitened
        spectra = np.fft.rfft([data, cleaned - signal.mean])
        data, residual = np.fft.irfft(spectra * (np.fft.rfftfreq(data.size) <= highest), data.size)
        near = (span[0] <= self.time) & (self.time <= span[1])
        band = np.array([signal.median, *signal.interval()])
        return Seen(self.name, self.time[near] - origin, data[near], residual[near], band[:, near])

    def _white(self, rows: Array) -> Array:
        """Whiten as `whiten` does, for signals that have died away at each segment's ends."""
        parts = []
        for fit, own in zip(self.noise, np.split(rows, len(self.noise), axis=1), strict=True):
            grid = fit._grid
            window = tukey(grid.n, grid.taper * grid.sample_rate)
            coefficients = fourier(own, grid.sample_rate, window)[:, grid.band]
            parts.append(grid.white_series(coefficients / np.sqrt(fit._curve)))
        return np.hstack(parts)


def extent(detectors: Sequence[Detector], window: Array) -> tuple[Array, float]:
    """Return the times that show the signal, and its highest frequency in cycles a sample.

    Where there is hardly a signal, they are the whole window and the whole band.
    """
    loudest = max(detectors, key=lambda each: np.sum(each.whitened.median**2))
    median = loudest.whitened.median
    if np.sum(median**2) < 1:
        return window + FEWEST_SAMPLES * np.diff(loudest.time[:2]) * [-1, 1], 0.5
    first, last = energy_points(median**2, (1 - SHOWN, SHOWN))
    margin = max(MARGIN * (last - first), FEWEST_SAMPLES)
    ends = np.clip([first - margin, last + margin], 0, median.size - 1).astype(int)
    (top,) = energy_points(np.abs(np.fft.rfft(median)) ** 2, (SHOWN,))
    return loudest.time[ends], (1 + MARGIN) * top / median.size
