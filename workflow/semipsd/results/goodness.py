"""Whether the data, whitened by the fitted PSD, look like white Gaussian noise."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.leakage import allowance, end_variance
from semipsd.core.spectra import Spectrum
from semipsd.core.units import time_text
from semipsd.fit.conditioning.gate import GLITCH
from semipsd.fit.joint.posterior import NoisePosterior
from semipsd.results.normality import normality
from semipsd.sampler.transients.prior import clearance

FALSE_ALARM = 1e-3  # the chance that good data draw each warning
LISTED, NAMED = 10, 3  # outliers in the statistics, and in a warning
APART = 32  # excursions closer than this part of the segment are one transient
LEAKY, LEAKY_ERRORS = 1.2, 6  # a variance at the ends that matters, and the standard errors beyond
GATE_MARGIN = 1.1  # the gate whitens more roughly, so may miss a glitch that is near its threshold
TAPER_GROWTH, TAPER_SHARE = 4, 1 / 32  # the advice: so much longer, and this share of the segment


@dataclass
class Goodness:
    spectrum: Spectrum
    psd: Array
    samples: int  # the data's own; a pad may follow

    @classmethod
    def of(cls, posterior: NoisePosterior) -> "Goodness":
        spectrum, residual, psd = posterior.spectrum, posterior.residual, posterior.residual_psd
        if residual is None or psd is None:
            return cls(spectrum, posterior.summary.quantiles[0], spectrum.n)
        return cls(residual, psd, spectrum.n)

    @cached_property
    def coefficients(self) -> Array:
        """Complex, with standard normal parts if the fit is good."""
        return self.spectrum.coefficients * np.sqrt(2 / self.psd)

    @cached_property
    def series(self) -> Array:
        """The whitened band in time, of unit variance between the tapers if the fit is good."""
        return self.spectrum.white_series(self.coefficients / np.sqrt(2))[: self.samples]

    @property
    def threshold(self) -> float:
        return -NormalDist().inv_cdf(FALSE_ALARM / (2 * self.samples))

    @cached_property
    def statistics(self) -> dict[str, Any]:
        spectrum, parts = self.spectrum, self.coefficients.view(float)
        size = np.abs(parts).reshape(-1, 2).max(axis=1)
        loudest = np.argsort(-size)[:LISTED]
        return {
            "variance": float(parts.var()),
            "normality_p": normality(parts),
            "outlier_frequencies": spectrum.frequency[
                loudest[size[loudest] > self.threshold]
            ].tolist(),
            "outlier_times": [*map(self._time, self._peaks)],
        }

    @cached_property
    def _peaks(self) -> list[int]:
        """The loudest sample of each separate excursion, loudest first."""
        spectrum, size, found = self.spectrum, np.abs(self.series), list[int]()
        apart, edge = max(2, spectrum.n // APART), spectrum.n // self.coefficients.size
        # The transform joins the last sample to the first. Untapered, that jump is no glitch.
        if (
            not spectrum.taper
            and spectrum.n == self.samples
            and max(*size[:edge], *size[-edge:]) > self.threshold
        ):
            size[:apart] = size[-apart:] = 0
        while len(found) < LISTED and size[peak := int(size.argmax())] > self.threshold:
            found.append(peak)
            size[max(0, peak - apart) : peak + apart] = 0
        return found

    @cached_property
    def _leakage(self) -> float:
        """The whitened variance at the ends, if it is clearly too high. Otherwise 0."""
        spectrum = self.spectrum
        most = end_variance(self.series, spectrum.taper * spectrum.sample_rate)
        values = self.coefficients.size * spectrum.taper / spectrum.duration  # under one taper
        return most if most and most > LEAKY + LEAKY_ERRORS / np.sqrt(values) else 0.0

    def _time(self, sample: int) -> float:
        return self.spectrum.start + sample / self.spectrum.sample_rate

    def warnings(self, spline: bool, gated: bool, with_transients: bool) -> list[str]:
        """The advice leaves out what the fit already used."""
        found, rate, messages = self.statistics, self.spectrum.sample_rate, []
        allowed = self.threshold * allowance(
            self.samples, self.spectrum.taper * rate, self._leakage
        )
        if glitches := [peak for peak in self._peaks if abs(self.series[peak]) > allowed[peak]]:
            listed = ", ".join(time_text(self._time(peak), rate) for peak in glitches[:NAMED])
            size = abs(self.series[glitches[0]])
            cures = [] if with_transients else ["fit it with --transients (transients=True)"]
            if not gated and size >= GATE_MARGIN * GLITCH:
                cures.append("cut it out with --gate (gate=True)")
            from_end = min(glitches[0], self.samples - glitches[0]) / rate
            if from_end < clearance(self.spectrum):  # where no wavelet may fit it
                cures = ["it lies by the taper, so move the stretch", *cures[not with_transients :]]
            cure = ", or ".join(cures) or "choose a stretch without it"
            messages.append(
                f"A glitch or another transient at {listed} reaches "
                f"{size:.0f} standard deviations and biases the PSD: {cure}."
            )
        if frequencies := found["outlier_frequencies"]:
            listed = ", ".join(f"{frequency:.6g}" for frequency in frequencies[:NAMED])
            cure = "" if spline else ": use the spline model"
            messages.append(f"The fit misses narrow features at frequency {listed}{cure}.")
        # The test takes the bins to be independent. Under a taper it is stricter than its level.
        abnormal = found["normality_p"] < FALSE_ALARM * self.spectrum.independence**4
        if self._leakage and (abnormal or glitches != self._peaks):
            taper = max(TAPER_GROWTH * self.spectrum.taper, TAPER_SHARE * self.spectrum.duration)
            messages.append(
                "Strong lines or a steep wall leak past the taper, which raises the PSD beside "
                f"them and lifts the whitened variance at both ends to {self._leakage:.1f}: "
                f"raise taper, to about {taper:.2g}."
            )
        elif abnormal:
            cure = (
                "The series may not be stationary and Gaussian"
                if spline
                else "Try the spline model"
            )
            messages.append(
                f"The whitened data are not standard normal (variance {found['variance']:.3f}, "
                f"p = {found['normality_p']:.1g}): the PSD does not describe them. {cure}."
            )
        return messages
