"""One stationary part of a series, and the spectrum that its chain sees."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.spectra import Spectrum, band_of, fourier, tukey
from semipsd.fit.conditioning.trend import polynomials

if TYPE_CHECKING:
    from semipsd.sampler.gaps import Gaps


@dataclass(frozen=True)
class Segment:
    series: Series
    first: int  # sample
    values: Array  # NaN where missing or gated
    fmin: float | None
    fmax: float | None
    taper: float
    padded: bool = False  # whether unknown samples follow its end
    degree: int = 0  # of its trend

    @property
    def n(self) -> int:
        return self.values.size

    @cached_property
    def size(self) -> int:
        """With the pad: an eighth of a short series, and a smaller share of a long one."""
        if not self.padded:
            return self.n
        from scipy.fft import next_fast_len  # slow to import, and the paper's jobs have no pad

        return next_fast_len(self.n + round(self.n / 8 * min(1, (2048 / self.n) ** 0.25)), True)

    @property
    def start(self) -> float:
        return self.series.start + self.first / self.series.sample_rate

    @property
    def band(self) -> slice:
        return band_of(self.size, self.series.sample_rate, self.fmin, self.fmax)

    @cached_property
    def window(self) -> Array:
        return tukey(self.n, self.taper * self.series.sample_rate)

    @property
    def has_unknowns(self) -> bool:
        return self.padded or self.degree > 0 or bool(np.isnan(self.values).any())

    def transform(self, x: Array) -> Array:
        """The band's coefficients of anything that is sampled like the whole series."""
        own = x[..., self.first : self.first + self.n]
        if self.padded:
            return np.fft.rfft(own * self.scale, self.size)[..., self.band]
        return fourier(own, self.series.sample_rate, self.window)[..., self.band]

    def weight(self, with_signal: bool = False) -> float:
        """A taper correlates bins, so each counts for less than one (docs/method.md)."""
        square = self.window**2
        return square.mean() if with_signal else square.mean() ** 2 / np.mean(square**2)

    def spectrum(self, weight: float = 1.0, values: Array | None = None) -> Spectrum:
        """On the segment's own frequencies. Missing samples need completed `values`."""
        rate = self.series.sample_rate
        band = band_of(self.n, rate, self.fmin, self.fmax)
        coefficients = fourier(self.values if values is None else values, rate, self.window)[band]
        if not np.any(coefficients):
            raise InputError(f"the segment from {self.start:.14g} is constant: it has no PSD")
        return Spectrum(
            coefficients.copy(), band.start, self.n, rate, self.start, self.taper, weight
        )

    def extended(self, coefficients: Array, weight: float = 1.0) -> Spectrum:
        """On the frequencies of the segment with its pad."""
        rate = self.series.sample_rate
        return Spectrum(
            coefficients.copy(), self.band.start, self.size, rate, self.start, self.taper, weight
        )

    def gaps(self, weight: float = 1.0) -> "Gaps":
        from semipsd.sampler.gaps import Gaps  # with SciPy's FFTs, which few jobs need

        values = np.full(self.size, np.nan)
        values[: self.n] = (self.values - np.nanmean(self.values)) * self.scale
        # The mean is free anyway, unless a taper gives it a shape.
        trends = (
            polynomials(self.n, self.degree)[0 if self.taper and self.degree else 1 :] * self.window
        )
        return Gaps(values, np.pad(trends, [(0, 0), (0, self.size - self.n)]), self.band, weight)

    def filled(self, unknowns: Array) -> Array:
        """From values for the unknowns of `gaps`."""
        missing, values = np.flatnonzero(np.isnan(self.values)), self.values.copy()
        scale = self.scale[missing]
        centred = np.divide(
            unknowns[: missing.size], scale, out=np.zeros(missing.size), where=scale > 0
        )
        values[missing] = np.nanmean(self.values) + centred
        return values

    @property
    def scale(self) -> Array:
        """Of each sample, so that the FFT gives the spectrum's coefficients."""
        power = np.sum(self.window**2) + self.size - self.n
        return self.window * np.sqrt(2 / (self.series.sample_rate * power))
