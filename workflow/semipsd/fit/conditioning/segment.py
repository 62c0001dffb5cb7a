"""One stationary part of a series, and the term of the likelihood that it becomes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy.fft import next_fast_len

from semipsd.components.component import Component
from semipsd.components.missing.component import MissingSamples, impute
from semipsd.components.tones.component import Tones
from semipsd.components.tones.search import find_tones
from semipsd.components.transients.component import Transients
from semipsd.components.transients.prior import WaveletPrior
from semipsd.components.trend import Trend
from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.spectra import Spectrum, band_of, fourier, interpolate_psd, sample_scale, tukey
from semipsd.likelihood.likelihood import State, Term
from semipsd.mcmc.pilot import run_pilot

# The pad is this share of a series of up to SHORT samples. In a longer one the share falls as
# this power of the length, as the pad's draws would otherwise take most of the time.
PAD_SHARE, SHORT, PAD_DECAY = 1 / 8, 2048, 0.25


@dataclass(frozen=True)
class Segment:
    """Its ends must not leak. A taper makes them fade, and a pad of missing samples joins them."""

    series: Series
    first: int  # sample
    values: Array  # NaN where missing or gated
    fmin: float | None
    fmax: float | None
    taper: float
    padded: bool = False
    degree: int = 0  # of its trend
    drifts: bool = False  # whether the noise is red enough to have a polynomial of the next degree
    with_signal: bool = False
    transients: bool = False  # whether they are fitted
    envelope: bool | None = False  # likewise, or None to let the data decide
    tones: tuple[Array, Array] | None = None  # their frequencies and amplitudes, as first found
    dither: float = 0.0  # the standard deviation of the white noise that is added

    @property
    def n(self) -> int:
        return self.values.size

    @cached_property
    def size(self) -> int:
        """With the pad."""
        if not self.padded:
            return self.n
        pad = self.n * PAD_SHARE * min(1, (SHORT / self.n) ** PAD_DECAY)
        return next_fast_len(self.n + round(pad), real=True)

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
    def scale(self) -> Array:
        """Of each sample, so that the FFT gives the spectrum's coefficients."""
        return self.window * sample_scale(self.window, self.size, self.series.sample_rate)

    @cached_property
    def independence(self) -> float:
        """A taper correlates bins, so each counts for less than one (docs/method.md)."""
        square = self.window**2
        if self.with_signal or self.transients:  # whose SNR must come out right
            return square.mean()
        return square.mean() ** 2 / np.mean(square**2)

    def transform(self, x: Array) -> Array:
        """The term's coefficients of anything that is sampled like this segment, in the band."""
        centred = x if self.padded else x - x.mean(axis=-1, keepdims=True)
        return np.fft.rfft(centred * self.scale, self.size)[..., self.band]

    def spectrum(self, values: Array) -> Spectrum:
        """Of complete values, on the segment's own frequencies, which are without the pad."""
        rate = self.series.sample_rate
        band = band_of(self.n, rate, self.fmin, self.fmax)
        return self._spectrum(fourier(values, rate, self.window), band, self.n)

    @cached_property
    def term(self) -> Term:
        """Less a least-squares trend. The first guess at the missing samples is a straight line."""
        values, (curves, slopes) = self._centred(), self._trend
        missing, known = np.flatnonzero(np.isnan(values)), np.flatnonzero(~np.isnan(values))
        values -= slopes @ curves
        values[missing] = np.interp(missing, known, values[known], period=self.size)
        coefficients = np.fft.rfft(values)
        if not coefficients[self.band].any():
            raise InputError(f"the segment from {self.start:.14g} is constant: it has no PSD")
        counts, guess = np.full(coefficients.size, self.independence), values + slopes @ curves
        spectrum = self._spectrum(coefficients, self.band, self.size)
        return Term(spectrum, coefficients, counts, missing, guess[missing])

    def components(self, j: int) -> list[Component]:
        """The segment's own, when it is term j of a model."""
        components: list[Component] = []
        if self.term.missing.size:
            components.append(MissingSamples((j,)))
        if self.degree or self.drifts:
            drift = self.drifts * (self.degree + 1), self.n / self.size
            # A slow signal and a trend hold each other, so take turns more often.
            sweeps = 1 if self.with_signal else Trend.sweeps
            components.append(Trend(j, *self._trend, *drift, sweeps))
        if self.tones:
            components.append(Tones.of(j, self.scale, *self.tones))
        if self.transients:
            components.append(Transients(j, WaveletPrior.of(self.term, self.n)))
        return components

    def completed(self, psd: Array | None = None) -> Array:
        """The term's residual with the missing samples at their mean, under a rough PSD.

        Within the band, this `psd` takes the rough one's place.
        """
        state = State([self.term])
        run_pilot(state, self.components(0), stream(0))
        state.psds = state.psds if psd is None else [psd]
        if self.term.missing.size:
            impute(state, (0,), None, renew=True)
        return state.residuals[0]

    def whitened(self, frequency: Array, psd: Array) -> Array:
        """Within the band, and less its components. Its variance is 1 if it has this PSD."""
        spectrum = self.term.spectrum
        psd = interpolate_psd(frequency, psd, spectrum.frequency)
        white = self.completed(psd)[spectrum.band] / np.sqrt(psd)
        return spectrum.white_series(white)[: self.n]

    def filled(self, imputed: Array) -> Array:
        """The values, completed by these for the term's missing samples."""
        missing, values = np.flatnonzero(np.isnan(self.values)), self.values.copy()
        scale, centred = self.scale[missing], np.zeros(missing.size)
        np.divide(imputed[: missing.size], scale, out=centred, where=scale > 0)
        values[missing] = np.nanmean(self.values) + centred
        return values

    def with_tones(self, near: Array | None = None, reach: float = 0.0) -> "Segment":
        """All that it has, or those within `reach` of these frequencies, in cycles a sample."""
        band = self.band.start / self.size, (self.band.stop - 1) / self.size
        frequency, amplitude = find_tones(self._departures(), self.degree + self.drifts, band)
        if near is not None:
            kept = np.any(np.abs(frequency[:, None] - near) < reach, axis=1)
            frequency, amplitude = frequency[kept], amplitude[kept]
        return replace(self, tones=(frequency, amplitude) if frequency.size else None)

    def _departures(self) -> Array:
        noise = self.dither and self.dither * stream(0, "dither").standard_normal(self.n)
        return self.values - np.nanmean(self.values) + noise

    def _centred(self) -> Array:
        centred = self._departures() * self.scale
        return np.pad(centred, (0, self.size - self.n), constant_values=np.nan)

    @cached_property
    def _trend(self) -> tuple[Array, Array]:
        """Legendre's polynomials as the term sees them, and their least-squares coefficients."""
        if not (degree := self.degree + self.drifts):
            return np.empty((0, self.size)), np.empty(0)
        lowest = 0 if self.taper else 1  # the mean is free anyway, unless a taper gives it a shape
        curves = legendre.legvander(np.linspace(-1, 1, self.n), degree).T[lowest:] * self.window
        curves, values = np.pad(curves, [(0, 0), (0, self.size - self.n)]), self._centred()
        known = ~np.isnan(values)
        flat = curves[: len(curves) - self.drifts, known]
        return curves, np.r_[np.linalg.lstsq(flat.T, values[known])[0], [0] * self.drifts]

    def _spectrum(self, coefficients: Array, band: slice, n: int) -> Spectrum:
        grid = band.start, n, self.series.sample_rate, self.start
        return Spectrum(coefficients[band], *grid, self.taper, self.independence)
