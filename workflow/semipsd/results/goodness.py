"""Whether the data, whitened by the fitted PSD, look like white Gaussian noise."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.spectra import Spectrum, tukey, white_series

FALSE_ALARM = 1e-3  # the chance that good data draw each warning
LISTED = 10


@dataclass
class Goodness:
    spectrum: Spectrum
    psd: Array

    @cached_property
    def coefficients(self) -> Array:
        """Complex, with standard normal parts if the fit is good."""
        return self.spectrum.coefficients * np.sqrt(2 / self.psd)

    @cached_property
    def series(self) -> Array:
        """The whitened band in time, of unit variance between the tapers if the fit is good."""
        spectrum = self.spectrum
        window = tukey(spectrum.n, spectrum.taper * spectrum.sample_rate)
        return white_series(self.coefficients / np.sqrt(2), spectrum.first_bin, window)

    @property
    def threshold(self) -> float:
        return -NormalDist().inv_cdf(FALSE_ALARM / (2 * self.spectrum.n))

    @cached_property
    def statistics(self) -> dict[str, Any]:
        from scipy import stats

        spectrum, parts = self.spectrum, self.coefficients.view(float)
        size = np.abs(parts).reshape(-1, 2).max(axis=1)
        loudest = np.argsort(-size)[:LISTED]
        return {
            "variance": float(parts.var()),
            "normality_p": float(stats.kstest(parts, "norm").pvalue),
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
        if not spectrum.taper and max(*size[:edge], *size[-edge:]) > self.threshold:
            size[:apart] = size[-apart:] = 0
        while len(found) < LISTED and size[peak := int(size.argmax())] > self.threshold:
            found[spectrum.start + peak / spectrum.sample_rate] = size[peak]
            size[max(0, peak - apart) : peak + apart] = 0
        return found

    @property
    def warnings(self) -> list[str]:
        found, messages = self.statistics, []
        if times := found["outlier_times"]:
            listed = ", ".join(f"{time:.3f}" for time in times[:3])
            messages.append(
                f"A glitch or another transient at {listed} reaches "
                f"{self._transients[times[0]]:.0f} standard deviations and biases the PSD: "
                "cut it out with --gate (gate=True)."
            )
        if frequencies := found["outlier_frequencies"]:
            listed = ", ".join(f"{frequency:.6g}" for frequency in frequencies[:3])
            messages.append(
                f"The fit misses narrow features at frequency {listed}: use the spline model, "
                "and list them (lines)."
            )
        if found["normality_p"] < FALSE_ALARM * self.spectrum.weight**4:
            messages.append(
                f"The whitened data are not standard normal (variance {found['variance']:.3f}, "
                f"p = {found['normality_p']:.1g}): the PSD does not describe them. Try the spline "
                "model, a taper, a narrower band or more segments."
            )
        return messages
