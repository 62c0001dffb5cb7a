"""A short signal in a long segment, on a grid of frequencies that is as coarse as it allows.

Inner products are the same on both grids, for signals that span at most half of the excerpt.
"""

from dataclasses import dataclass

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.spectra import Spectrum


@dataclass(frozen=True)
class CoarseGrid:
    """The frequencies that a short basis needs. With no `size`, they are the segment's own."""

    spectrum: Spectrum
    first: int = 0  # the excerpt's first sample
    size: int = 0  # even

    @property
    def frequency(self) -> Array:
        rate = self.spectrum.sample_rate
        return np.fft.rfftfreq(self.size, 1 / rate) if self.size else self.spectrum.frequency

    def data(self, weighted: Array) -> Array:
        """Return what the coarse basis is projected on, in place of these weighted coefficients."""
        if not self.size:
            return weighted
        return self._coarse(self._in_time(weighted)[self.first : self.first + self.size])

    def weights(self, weights: Array) -> Array:
        """Return the weights on the coarse grid, of which some may be negative."""
        if not self.size:
            return weights
        lags = self._in_time(weights)
        half = self.size // 2
        return self._coarse(np.r_[lags[:half], lags[-half:]]).real

    def expanded(self, coarse: Array) -> Array:
        """Return a coarse signal on the segment's own bins."""
        if not self.size:
            return coarse
        x = np.zeros(self.spectrum.n)
        x[self.first : self.first + self.size] = np.fft.irfft(coarse)
        return np.fft.rfft(x)[self.spectrum.band]

    def _in_time(self, values: Array) -> Array:
        return np.fft.irfft(self.spectrum.from_zero(values), self.spectrum.n)

    def _coarse(self, x: Array) -> Array:
        coarse = np.fft.rfft(x) * (self.spectrum.n / self.size)
        coarse[[0, -1]] /= 2
        return coarse
