"""One stationary part of a series, and the term of the likelihood that it becomes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy.fft import next_fast_len

from semipsd.core.arrays import Array
from semipsd.core.choices import Log
from semipsd.core.errors import InputError
from semipsd.core.faults import Fault
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.spectra import Spectrum, band_of, fourier, sample_scale, tukey
from semipsd.likelihood.likelihood import Term
from semipsd.select.peaks.tones import NO_TONES, Found, find_tones

# The pad is this share of a series of up to SHORT samples. In a longer one the share falls as
# this power of the length, as the pad's draws would otherwise take most of the time.
PAD_SHARE = 1 / 8
SHORT = 2048
PAD_DECAY = 0.25


@dataclass(frozen=True)
class Segment:
    """A part of a series whose ends do not leak: a taper fades them, or a pad joins them."""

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
    tones: Found = NO_TONES  # as they were first found
    faults: tuple[Fault, ...] = ()  # those that are left in the data
    spikes: tuple[int, ...] = ()  # the samples of those that were made missing
    steps: Mapping[int, float] = field(default_factory=dict)  # first sizes, by the sample after
    dither: float = 0.0  # the standard deviation of the white noise that is added
    channel: int = 0  # Each has a dither of its own.
    log: Log = field(default_factory=Log)  # of the choices that made it

    @property
    def n(self) -> int:
        return self.values.size

    @cached_property
    def size(self) -> int:
        """The number of samples, with the pad."""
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

    @property
    def band_in_cycles(self) -> tuple[float, float]:
        """The lowest and the highest frequency, in cycles a sample."""
        return self.band.start / self.size, (self.band.stop - 1) / self.size

    @cached_property
    def window(self) -> Array:
        return tukey(self.n, self.taper * self.series.sample_rate)

    @property
    def scale(self) -> Array:
        """The factor on each sample with which the FFT gives the spectrum's coefficients."""
        return self.window * sample_scale(self.window, self.size, self.series.sample_rate)

    @cached_property
    def independence(self) -> float:
        """A taper correlates bins, so each counts for less than one (docs/method.md)."""
        square = self.window**2
        if self.with_signal or self.transients:  # whose SNR must come out right
            return square.mean()
        return square.mean() ** 2 / np.mean(square**2)

    def transform(self, x: Array) -> Array:
        """Return the coefficients of anything that is sampled like this segment, in the band."""
        centred = x if self.padded else x - x.mean(axis=-1, keepdims=True)
        return np.fft.rfft(centred * self.scale, self.size)[..., self.band]

    def spectrum(self, values: Array) -> Spectrum:
        """Transform complete values, on the segment's own frequencies, which lack the pad."""
        rate = self.series.sample_rate
        band = band_of(self.n, rate, self.fmin, self.fmax)
        return self._spectrum(fourier(values, rate, self.window), band, self.n)

    @cached_property
    def term(self) -> Term:
        """The term, less a least-squares trend, and with straight lines across its gaps."""
        coefficients = np.fft.rfft(self._detrended)
        if not coefficients[self.band].any():
            raise InputError(f"the segment from {self.start:.14g} is constant: it has no PSD")
        counts = np.full(coefficients.size, self.independence)
        missing = np.flatnonzero(np.isnan(self._centred()))
        spectrum = self._spectrum(coefficients, self.band, self.size)
        return Term(spectrum, coefficients, counts, missing, self.scale)

    def filled(self, shifts: Array) -> Array:
        """Return the values, with the term's missing samples so far from its first guess."""
        values = self.values.copy()
        missing = np.flatnonzero(np.isnan(values))
        curves, slopes = self.trend
        scaled = (self._detrended + slopes @ curves)[missing] + shifts[: missing.size]
        scale = self.scale[missing]
        centred = np.divide(scaled, scale, out=np.zeros(missing.size), where=scale > 0)
        values[missing] = np.nanmean(self.values) + centred
        return values

    def with_tones(self, degree: int = 0) -> "Segment":
        """Return it with all the tones that it has beside a trend of this degree."""
        found = find_tones(self.less_steps(), degree, self.band_in_cycles, self.tones)
        return replace(self, tones=found)

    def less_steps(self) -> Array:
        """Return the `departures`, less the first estimate of the steps that are fitted."""
        return self.departures() - np.array([*self.steps.values()]) @ self._staircase

    def departures(self) -> Array:
        """Return the values less their mean, and with the dither."""
        departures = self.values - np.nanmean(self.values)
        if self.dither:
            names = ("dither", self.channel) if self.channel else ("dither",)
            departures += self.dither * stream(0, *names).standard_normal(self.n)
        return departures

    @cached_property
    def _detrended(self) -> Array:
        curves, slopes = self.trend
        values = self._centred() - slopes @ curves
        lost = np.isnan(values)
        times = np.arange(self.size)
        values[lost] = np.interp(times[lost], times[~lost], values[~lost], period=self.size)
        return values

    @property
    def _staircase(self) -> Array:
        """A row for each step, with a mean of zero."""
        steps = np.arange(self.n) >= np.array([*self.steps])[:, None]
        return steps - steps.mean(axis=1, keepdims=True)

    def _centred(self) -> Array:
        centred = self.departures() * self.scale
        return np.pad(centred, (0, self.size - self.n), constant_values=np.nan)

    @cached_property
    def trend(self) -> tuple[Array, Array]:
        """Any steps and Legendre's polynomials as the term sees them, with their coefficients."""
        degree = self.degree + self.drifts
        # The mean is free anyway, unless a taper gives it a shape. Tones have a part in that mean.
        if not (degree or self.steps or (self.taper and self.tones.frequency.size)):
            return np.empty((0, self.size)), np.empty(0)
        lowest = 0 if self.taper else 1
        polynomials = legendre.legvander(np.linspace(-1, 1, self.n), degree).T[lowest:]
        curves = np.vstack([self._staircase, polynomials]) * self.window
        curves = np.pad(curves, [(0, 0), (0, self.size - self.n)])
        values = self._centred()
        known = ~np.isnan(values)
        flat = curves[: len(curves) - self.drifts, known]
        return curves, np.r_[np.linalg.lstsq(flat.T, values[known])[0], [0] * self.drifts]

    def _spectrum(self, coefficients: Array, band: slice, n: int) -> Spectrum:
        grid = band.start, n, self.series.sample_rate, self.start
        return Spectrum(coefficients[band], *grid, self.taper, self.independence)
