"""Whether the data, whitened by the fitted PSD, look like white Gaussian noise."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from semipsd.core.arrays import Array
from semipsd.core.leakage import end_variance
from semipsd.core.spectra import Spectrum, tukey
from semipsd.posterior.noise import NoisePosterior
from semipsd.results.envelope import envelope_of, levels_of
from semipsd.select.envelope import evidence

FALSE_ALARM = 1e-3  # the chance that good data draw each warning
LISTED = 10  # outliers
LEAST_REST = 0.1  # of the power. If glitches leave less, that is mostly their own ringing
APART = 32  # excursions closer than this part of the segment are one transient
# A variance at the ends that matters, and the standard errors beyond.
LEAKY = 1.2
LEAKY_ERRORS = 6
ASYMPTOTIC = 2**18  # values, from which an exact p-value may take a second and is hardly better


@dataclass
class Goodness:
    spectrum: Spectrum
    psd: Array
    samples: int  # the data's own; a pad may follow
    level: Array | None = None  # an envelope that is still in the spectrum, at each sample

    @classmethod
    def of(cls, posterior: NoisePosterior) -> "Goodness":
        spectrum = posterior.spectrum
        residual = posterior.residual
        psd = posterior.residual_psd
        levels = levels_of(posterior)
        envelope = envelope_of([posterior])
        level = envelope.median if envelope and levels and not levels.divided else None
        if residual is None or psd is None:
            return cls(spectrum, posterior.summary.quantiles[0], spectrum.n, level)
        return cls(residual, psd, spectrum.n, level)

    @cached_property
    def coefficients(self) -> Array:
        """Complex, with standard normal parts if the fit is good."""
        return self.spectrum.coefficients * np.sqrt(2 / self.psd)

    @cached_property
    def series(self) -> Array:
        """The whitened band in time, of unit variance between the tapers if the fit is good."""
        white = self.spectrum.white_series(self.coefficients / np.sqrt(2))[: self.samples]
        return white if self.level is None else white / self.level

    @property
    def threshold(self) -> float:
        return float(-special.ndtri(FALSE_ALARM / (2 * self.samples)))

    @cached_property
    def statistics(self) -> dict[str, Any]:
        from scipy.stats import kstest  # It is slow to import, and the paper's chains need none.

        spectrum = self.spectrum
        parts = self.coefficients.view(float)
        size = np.abs(parts).reshape(-1, 2).max(axis=1)
        loudest = np.argsort(-size)[:LISTED]
        method = "exact" if parts.size < ASYMPTOTIC else "asymp"
        return {
            "variance": float(parts.var()),
            "normality_p": float(kstest(parts, "norm", method=method).pvalue),
            "outlier_frequencies": spectrum.frequency[
                loudest[size[loudest] > self.threshold]
            ].tolist(),
            "outlier_times": [*map(self.time, self.peaks)],
        }

    @cached_property
    def peaks(self) -> list[int]:
        """The loudest sample of each separate excursion, loudest first."""
        spectrum = self.spectrum
        size = np.abs(self.series)
        found = list[int]()
        apart = max(2, spectrum.n // APART)
        edge = spectrum.n // self.coefficients.size
        # The transform joins the last sample to the first. Untapered, that jump is no glitch.
        if (
            not spectrum.taper
            and spectrum.n == self.samples
            and max(*size[:edge], *size[-edge:]) > self.threshold
        ):
            size[:apart] = size[-apart:] = 0
        while len(found) < LISTED and size.max() > self.threshold:
            peak = int(size.argmax())
            found.append(peak)
            size[max(0, peak - apart) : peak + apart] = 0
        return found

    @cached_property
    def leakage(self) -> float:
        """The whitened variance at the ends, if it is clearly too high. Otherwise 0."""
        spectrum = self.spectrum
        most = end_variance(self.series, spectrum.taper * spectrum.sample_rate)
        values = self.coefficients.size * spectrum.taper / spectrum.duration  # under one taper
        return most if most and most > LEAKY + LEAKY_ERRORS / np.sqrt(values) else 0.0

    @cached_property
    def independence(self) -> float:
        """The share of the bins that a changing level leaves independent. Glitches do not count."""
        grid = self.spectrum
        between = np.zeros(self.spectrum.n, bool)
        between[: self.samples] = tukey(self.samples, grid.taper * grid.sample_rate) == 1
        if between.sum() < evidence.FEWEST_BINS:
            return 1.0
        white = grid.white_series(self.coefficients)
        rest, calm = evidence.without_glitches(white, between)
        if rest.var() < LEAST_REST * white.var():
            return 1.0
        return float(evidence.independent_shares(np.fft.rfft(rest), grid.band, calm).mean())

    def time(self, sample: int) -> float:
        return self.spectrum.start + sample / self.spectrum.sample_rate
