"""Whether the data, whitened by the fitted PSD, look like white Gaussian noise."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np
from scipy import special

from semipsd.core.arrays import Array
from semipsd.core.spectra import Spectrum, end_variance, tukey, white_series
from semipsd.core.units import time_text
from semipsd.fit.conditioning.gate import GLITCH

FALSE_ALARM = 1e-3  # the chance that good data draw each warning
LISTED = 10


@dataclass
class Goodness:
    spectrum: Spectrum
    psd: Array
    samples: int  # the data's own; a pad may follow

    @cached_property
    def coefficients(self) -> Array:
        """Complex, with standard normal parts if the fit is good."""
        return self.spectrum.coefficients * np.sqrt(2 / self.psd)

    @cached_property
    def series(self) -> Array:
        """The whitened band in time, of unit variance between the tapers if the fit is good."""
        spectrum = self.spectrum
        window = tukey(spectrum.n, spectrum.taper * spectrum.sample_rate)
        return white_series(self.coefficients / np.sqrt(2), spectrum.first_bin, window)[
            : self.samples
        ]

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
            "normality_p": _normality(parts),
            "outlier_frequencies": spectrum.frequency[
                loudest[size[loudest] > self.threshold]
            ].tolist(),
            "outlier_times": [*self._transients],
        }

    @cached_property
    def _transients(self) -> dict[float, float]:
        """The time and size of each separate excursion's peak, loudest first."""
        spectrum, size, found = self.spectrum, np.abs(self.series), dict[float, float]()
        apart, edge = max(2, spectrum.n // 32), spectrum.n // self.coefficients.size
        # The transform joins the last sample to the first. Untapered, that jump is no glitch.
        if (
            not spectrum.taper
            and spectrum.n == self.samples
            and max(*size[:edge], *size[-edge:]) > self.threshold
        ):
            size[:apart] = size[-apart:] = 0
        while len(found) < LISTED and size[peak := int(size.argmax())] > self.threshold:
            found[spectrum.start + peak / spectrum.sample_rate] = size[peak]
            size[max(0, peak - apart) : peak + apart] = 0
        return found

    @cached_property
    def _leakage(self) -> float:
        """The whitened variance at the ends, if it is clearly too high. Otherwise 0."""
        spectrum = self.spectrum
        most = end_variance(self.series, spectrum.taper * spectrum.sample_rate)
        values = self.coefficients.size * spectrum.taper / spectrum.duration  # under one taper
        return most if most and most > 1.2 + 6 / np.sqrt(values) else 0.0

    def _leaked(self, time: float) -> bool:
        """Whether this excursion is ordinary, for the variance that leakage adds there."""
        since, spectrum = time - self.spectrum.start, self.spectrum
        near = min(since, spectrum.duration - since) < 3 * spectrum.taper
        return near and self._transients[time] < self.threshold * np.sqrt(self._leakage)

    def warnings(self, spline: bool, gated: bool) -> list[str]:
        """The advice leaves out what the fit already used."""
        found, messages = self.statistics, []
        if times := [time for time in self._transients if not self._leaked(time)]:
            listed = ", ".join(time_text(time, self.spectrum.sample_rate) for time in times[:3])
            size = self._transients[times[0]]
            cure = "cut it out with --gate (gate=True)"
            if gated or size < 1.1 * GLITCH:
                cure = "the gate does not catch it, so choose a stretch without it"
            messages.append(
                f"A glitch or another transient at {listed} reaches "
                f"{size:.0f} standard deviations and biases the PSD: {cure}."
            )
        if frequencies := found["outlier_frequencies"]:
            listed = ", ".join(f"{frequency:.6g}" for frequency in frequencies[:3])
            cure = "" if spline else ": use the spline model"
            messages.append(f"The fit misses narrow features at frequency {listed}{cure}.")
        abnormal = found["normality_p"] < FALSE_ALARM * self.spectrum.weight**4
        if self._leakage and (abnormal or len(times) < len(self._transients)):
            taper = max(4 * self.spectrum.taper, self.spectrum.duration / 32)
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


def _normality(values: Array) -> float:
    """The p-value of a Kolmogorov-Smirnov test against the standard normal."""
    n, below = values.size, special.ndtr(np.sort(values))
    gap = np.abs(below - (np.arange(n) + 0.5) / n).max() + 0.5 / n
    if n <= 140:
        from scipy.stats import kstwo  # takes a second to import

        return float(kstwo.sf(gap, n))
    if n * gap**2 >= 2.2:  # then hardly any sample strays so far on both sides
        return 2 * float(special.smirnov(n, gap))
    return 1 - _chance_within(n, gap * np.sqrt(n))


def _chance_within(n: int, z: float) -> float:
    """That √n times the gap is under z, by the series of Pelz and Good (1976), as SciPy has it."""
    s, k = z * z, np.arange(1, 30)
    h, m = (np.pi * (k - 0.5)) ** 2 / s, (np.pi * k) ** 2 / s
    third = (5 - 30 * s) * h**3 + (212 * s - 60) * h**2 + (135 - 96 * s) * h - 90 * s - 30
    orders = [
        (np.ones_like(h), 0 * m),
        ((h - 1) / 6, 0 * m),
        (((1 - 2 * s) * h**2 + (2 * s - 5) * h + 6 * s + 2) / 72, -m * s / 36),
        (third / 6480, (3 - m) * m * s / 216),
    ]
    terms = [odd @ np.exp(-h / 2) + even @ np.exp(-m / 2) for odd, even in orders]
    return float(np.sqrt(2 * np.pi / s) * np.polyval(terms[::-1], 1 / np.sqrt(n * s)))
