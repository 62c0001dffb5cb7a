"""Short-time Fourier transforms, as cells of time and frequency.

The sine windows overlap by half, so their squares add up to 1 and every sample counts once. A frame
that spans a jump is cut in two.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.spectra import multiplicity, squared_modulus
from semipsd.core.stored import stored

# The bands are one more than a power of two.
MOST_CELLS = 2**14
MOST_BANDS = 2**8
FAINTEST = 0.25  # of a bin's power, that must come from within the band
CROWDING = 3  # the power by which bands of several bins widen with the frequency


@stored("frames")
@dataclass(frozen=True)
class Frames:
    """Times are in samples, and frequencies in cycles a sample."""

    n: int
    depth: int  # there are 2^depth steps in time
    low: float  # the band
    high: float
    jumps: list[int]  # the first sample after each

    @property
    def hop(self) -> float:
        return self.n / 2**self.depth

    @property
    def size(self) -> int:
        return 2 ** int(np.ceil(np.log2(2 * self.hop)))

    @cached_property
    def _layout(self) -> tuple[Array, Array, Array]:
        """Each frame's time, its samples' indices, and its window on them."""
        centres = self.hop * np.arange(2**self.depth + 1) - 0.5
        parts = []
        indices = np.floor(centres - self.hop).astype(int)[:, None] + 1 + np.arange(self.size)
        windows = np.cos(np.pi / 2 * ((indices - centres[:, None]) / self.hop).clip(-1, 1))
        for first, stop in pairwise([0, *sorted(self.jumps), self.n]):
            own = windows * ((first <= indices) & (indices < stop))
            used = own.max(axis=1) > 1e-9
            parts.append((centres[used].clip(first, stop - 1), indices[used], own[used]))
        times, indices, windows = map(np.concatenate, zip(*parts, strict=True))
        return times, indices.clip(0, self.n - 1), windows

    @property
    def times(self) -> Array:
        return self._layout[0]

    @cached_property
    def _shares(self) -> Array:
        """Return each bin's share of a sample's information. Part of a bin may be out of band."""
        lags = np.arange(self.size)
        window = np.sin(np.pi / 2 * (lags + 0.5).clip(max=2 * self.hop) / self.hop)
        own = np.fft.irfft(squared_modulus(np.fft.rfft(window, 2 * self.size)))[: self.size]
        covariance = sum(
            2 * sign * f * np.sinc(2 * f * lags) for sign, f in ((1, self.high), (-1, self.low))
        )
        inside = 2 * np.fft.rfft(covariance * own / own[0]).real - 2 * (self.high - self.low)
        return np.where(inside > FAINTEST, inside, 0) * multiplicity(self.size) / (2 * self.size)

    @cached_property
    def edges(self) -> Array:
        """The bands' edges in bins, or none if the band is too narrow for such short frames."""
        bins = np.flatnonzero(self._shares)
        if bins.size < 3:
            return np.empty(0, int)
        most = min(bins.size - 1, MOST_CELLS >> self.depth, MOST_BANDS)
        steps = np.arange(2 ** int(np.log2(most)) + 2)
        spare = (bins.size - steps[-1]) * (steps / steps[-1]) ** CROWDING
        return bins[0] + steps + spare.round().astype(int)

    @property
    def frequencies(self) -> Array:
        return (self.edges[1:] + self.edges[:-1] - 1) / (2 * self.size)

    @cached_property
    def band_weights(self) -> Array:
        return self._by_band(self._shares)

    def time_weights(self, known: Array | None = None) -> Array:
        """The samples that each frame stands for."""
        _, indices, windows = self._layout
        return np.sum(windows**2 * (1 if known is None else known[indices]), axis=1)

    def power(self, white: Array, known: Array) -> Array:
        """(frame, band). Its mean is 1 where `white` has the band of white noise of variance 1."""
        _, indices, windows = self._layout
        power = squared_modulus(np.fft.rfft((white * known)[indices] * windows))
        sums = self._by_band(power * multiplicity(self.size) / (2 * self.size))
        return sums / np.outer(self.time_weights(known), self.band_weights).clip(1e-300)

    def filtered(self, x: Array, gains: Array) -> Array:
        """Return the series with each cell multiplied by its gain."""
        _, indices, windows = self._layout
        bins = np.arange(self.size // 2 + 1) / self.size
        by_bin = np.array([np.interp(bins, self.frequencies, row) for row in gains])
        parts = np.fft.irfft(np.fft.rfft(x[indices] * windows) * by_bin) * windows
        return np.bincount(indices.ravel(), parts.ravel(), self.n)

    def _by_band(self, values: Array) -> Array:
        return np.add.reduceat(values[..., : self.edges[-1]], self.edges[:-1], axis=-1)
