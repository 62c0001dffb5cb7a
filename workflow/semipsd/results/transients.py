"""Transients, read off the draws of one segment's wavelets."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from semipsd.components.transients.wavelet import half_duration, synthesise
from semipsd.core.arrays import Array, runs
from semipsd.core.draws import Draws
from semipsd.core.spectra import Spectrum, energy_points, sample_scale, squared_modulus, tukey
from semipsd.likelihood.modulation import Modulation
from semipsd.results.goodness import Goodness

# Samples, and draws, behind a waveform.
BUDGET = 2**24
FEWEST_DRAWS = 40
MOST_DRAWS = 200
REACH = 2.0  # a wavelet spans so many τ either side, which hold all but 1e-4 of its energy
WINGS = 0.2  # a time that so many wavelets span, in the mean, belongs to a transient
ENERGY = (0.05, 0.5, 0.95)  # the shares at which it begins, has its middle, and ends
# Where transients fill over a tenth of the time, the rest is checked. Half the expected variance is
# over three standard errors off, in an octave of so many independent values.
MOSTLY_QUIET = 0.9
TOO_QUIET = 0.5
FEWEST_VALUES = 25
BUSY = (1.0, 0.75)  # of a transient's duration on each side: the less, if too little is left
FAINT_WINDOW = 0.03  # below this, a taper has left too little to undo it by


@dataclass
class SegmentTransients:
    wavelets: Draws
    check: Goodness  # of the residual, whose frequencies and PSD serve here too
    level: Modulation | None = None  # that the wavelets take in the data

    @cached_property
    def found(self) -> list[dict[str, float]]:
        """Wavelets that overlap in time are one transient. It must be in over half the draws."""
        grid = self.check.spectrum
        time = self.wavelets["time"]
        samples = self.check.samples
        tau = half_duration(self.wavelets["frequency"].values, self.wavelets["quality"].values)
        ends = (time.values + REACH * np.array([-tau, tau])) * grid.sample_rate + [[0], [2]]
        first, stop = (
            np.bincount(each, minlength=samples + 1) for each in ends.astype(int).clip(0, samples)
        )
        found = []
        for low, high in runs(np.cumsum(first - stop) > WINGS * len(time)) / grid.sample_rate:
            probability = np.mean([np.any((low <= row) & (row < high)) for row in time.rows()])
            if probability > 0.5:
                found.append({**self._describe(low, high), "probability": float(probability)})
        return found

    def leftover(self) -> tuple[float, float, float] | None:
        """The frequencies, if any, where the PSD is well above the noise between the transients.

        What the wavelets leave of a long glitch is spread too thinly to show as an outlier. The
        last number is the largest factor, in any octave.
        """
        return next(filter(None, map(self._leftover, BUSY)), None)

    def _leftover(self, busy: float) -> tuple[float, float, float] | None:
        grid = self.check.spectrum
        quiet = np.ones(self.check.samples, bool)
        for each in self.found:
            ends = (
                each["time"] - grid.start + each["duration"] * np.array([-busy, busy])
            ) * grid.sample_rate
            quiet[slice(*ends.astype(int).clip(0))] = False
        if quiet.mean() > MOSTLY_QUIET:
            return None
        quiet &= tukey(quiet.size, grid.taper * grid.sample_rate) == 1
        octaves = np.log2(grid.bins / grid.first_bin).astype(int)
        found = []
        for inside in (octaves == each for each in np.unique(octaves)):
            white = grid.white_series(grid.coefficients * inside / np.sqrt(self.check.psd))
            values = inside.sum() * quiet.mean()  # independent ones, each complex
            if (
                values > FEWEST_VALUES
                and (share := white[: quiet.size][quiet].var() / inside.mean()) < TOO_QUIET
            ):
                found.append((*grid.frequency[inside][[0, -1]], 1 / share))
        return (found[0][0], found[-1][1], max(each[2] for each in found)) if found else None

    @cached_property
    def mean(self) -> Array:
        """The posterior mean of all the wavelets, from zero to Nyquist."""
        return np.divide(sum(self.spectra()), len(self._thinned))

    @property
    def before(self) -> Spectrum:
        """The data, with the transients left in."""
        grid = self.check.spectrum
        return replace(grid, coefficients=grid.coefficients + self.mean[grid.band])

    def draws(self, whitened: bool) -> Array:
        """(draw, sample)"""
        return np.array([self.in_time(each, whitened) for each in self.spectra()])

    def in_time(self, coefficients: Array, whitened: bool = False) -> Array:
        """In the data's unit, or in standard deviations of the whitened noise."""
        grid = self.check.spectrum
        samples = self.check.samples
        if whitened:
            return grid.white_series(coefficients[grid.band] / np.sqrt(self.check.psd))[:samples]
        if self.level:
            coefficients = self.level.inverse().apply(coefficients)
        return np.fft.irfft(coefficients, grid.n)[:samples] * self._untaper

    @cached_property
    def _untaper(self) -> Array:
        grid = self.check.spectrum
        window = tukey(self.check.samples, grid.taper * grid.sample_rate)
        inverse = window / np.maximum(window, FAINT_WINDOW) ** 2
        return inverse / sample_scale(window, grid.n, grid.sample_rate)

    @cached_property
    def _thinned(self) -> Draws:
        return self.wavelets.thinned(draws_for(self.check.samples))

    def spectra(self, low: float = -np.inf, high: float = np.inf) -> Iterator[Array]:
        """Each thinned draw's sum of the wavelets between these times."""
        grid = self.check.spectrum
        rows = (
            self._thinned[name].rows() for name in ("time", "frequency", "quality", "amplitude")
        )
        for time, frequency, quality, amplitude in zip(*rows, strict=True):
            own = (low <= time) & (time < high)
            shapes = time[own] / grid.duration, frequency[own] * grid.duration, quality[own]
            yield synthesise(*shapes, amplitude[own], grid.n // 2 + 1)

    def _describe(self, low: float, high: float) -> dict[str, float]:
        """The time, duration and frequency are those of its mean whitened waveform's energy."""
        grid = self.check.spectrum
        mean = np.zeros(1)
        squares = []
        weights = 2 * grid.independence / self.check.psd
        for each in self.spectra(low, high):
            mean = mean + each
            squares.append(weights @ squared_modulus(each[grid.band]))
        in_time = self.in_time(mean, True) ** 2
        in_frequency = weights * squared_modulus(mean[grid.band])
        first, middle, last = energy_points(in_time, ENERGY) / grid.sample_rate
        return {
            "time": float(grid.start + middle),
            "duration": float(last - first + 1 / grid.sample_rate),
            "frequency": float(grid.frequency[energy_points(in_frequency, ENERGY)[1]]),
            "snr": float(np.sqrt(np.median([square for square in squares if square] or 0))),
        }


def draws_for(samples: int) -> int:
    """Return how many draws of a waveform are made, at so many samples."""
    return int(np.clip(BUDGET // samples, FEWEST_DRAWS, MOST_DRAWS))
