"""A channel's PSD before the fit, as a continuum and its lines."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array, runs
from semipsd.core.spectra import Spectrum, interpolate_psd
from semipsd.noise.model import LONGEST_RUN
from semipsd.noise.spline.model import Spline
from semipsd.noise.spline.resonances import total_gain

# Of a short chain: enough to place the lines.
TUNINGS = 3
TUNING_SWEEPS = 8
SWEEPS = 40
# Of a line's wings, and of its peak.
LEAST_GAIN = 1.3
CLEAR_GAIN = 3.0
UNRESOLVED = 1.0  # the half-width in bins up to which a resonance counts as a line


@dataclass(frozen=True)
class PilotPSD:
    """A channel's PSD from a short chain, as the rough PSD cannot part lines from the rest."""

    spectrum: Spectrum
    position: Array
    continuum: Array
    gain: Array  # 1 away from lines

    @classmethod
    def of(cls, spectrum: Spectrum, counts: Array, model: Spline, rng: Generator) -> "PilotPSD":
        periodogram = spectrum.periodogram
        logs = np.zeros((2, spectrum.bins.size))
        chain = model.start(periodogram, counts, rng)
        unresolved = (row for row in model.resonances if row[1] <= min(UNRESOLVED, row[2]))
        baseline = model.baseline / total_gain(unresolved, periodogram.size)
        for _ in range(TUNINGS):
            chain.update(periodogram, LONGEST_RUN, TUNING_SWEEPS)
            chain.tune()
        for _ in range(SWEEPS):
            chain.update(periodogram, LONGEST_RUN, 1)
            logs += np.log([chain.continuum.curve * baseline, chain.psd]) / SWEEPS
        gain = np.exp(logs[1] - logs[0])
        lines = np.ones(periodogram.size)
        for low, high in runs(gain > LEAST_GAIN):
            if gain[low:high].max() > CLEAR_GAIN:
                lines[low:high] = gain[low:high]
        return cls(spectrum, model.position, np.exp(logs[0]), lines)

    @property
    def psd(self) -> Array:
        return self.continuum * self.gain

    @property
    def white(self) -> Array:
        return self.spectrum.coefficients / np.sqrt(self.psd)

    @property
    def colour(self) -> float:
        return float(np.log(self.psd).std())

    def scaled(self, factor: float) -> "PilotPSD":
        """Return it with so many times the power."""
        spectrum = replace(self.spectrum, coefficients=self.spectrum.coefficients * factor**0.5)
        return replace(self, spectrum=spectrum, continuum=self.continuum * factor)

    def without_lines(self, carried: Array, left: "PilotPSD") -> "PilotPSD":
        """Drop the lines that this transfer function carries to a channel, with none `left`."""
        gain = self.gain.copy()
        loud = np.abs(carried) ** 2 * self.psd > CLEAR_GAIN * left.psd
        for low, high in runs(gain > 1):
            if loud[low:high].any() and left.gain[low:high].max() == 1:
                gain[low:high] = 1
        return replace(self, gain=gain)

    def on_grid(self, other: Spectrum) -> "PilotPSD":
        """Move to a shorter spectrum's bins, each with the mean gain of those that it covers."""
        own = self.spectrum.frequency
        excess = np.interp(
            bin_edges(other), bin_edges(self.spectrum), np.r_[0, np.cumsum(self.gain - 1)]
        )
        return PilotPSD(
            other,
            np.interp(other.frequency, own, self.position),
            interpolate_psd(own, self.continuum, other.frequency),
            1 + np.diff(excess) * other.n / self.spectrum.n,
        )


def bin_edges(spectrum: Spectrum) -> Array:
    return (np.arange(spectrum.bins.size + 1) + spectrum.first_bin - 0.5) / spectrum.duration
