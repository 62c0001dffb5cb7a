"""Missing samples and a trend, as unknowns. Given the PSD, they are Gaussian.

Unknown samples after the end let the series's two ends meet, which removes leakage without a
taper: the periodic embedding of Guinness (2019, Biometrika 106, 267).
"""

from copy import copy

import numpy as np
from numpy.random import Generator
from scipy import fft

from semipsd.core.arrays import Array
from semipsd.core.seeds import stream
from semipsd.sampler.circulant import Solver

FRESH = 96  # for so few unknowns, a new preconditioner costs less than the steps that it saves
WIDEST_RANGE = 1e22  # of the PSD, beyond which rounding would swamp its lowest parts


def rough_psd(coefficients: Array, width: int = 9) -> Array:
    """A running mean of the periodogram."""
    power = np.abs(coefficients[1:]) ** 2
    smooth = np.convolve(np.pad(power, width // 2, "symmetric"), np.ones(width) / width, "valid")
    return np.maximum(np.r_[smooth[0], smooth], smooth.max() / WIDEST_RANGE)


class Gaps:
    """A completed series, less its trend, scaled so that its FFT is the spectrum's coefficients.

    Outside the band, where the model says nothing, the PSD is a rough one, fixed in burn-in.
    """

    totals: tuple[Array, Array]

    def __init__(
        self, values: Array, trends: Array, band: slice, weight: float = 1.0, period: int = 0
    ) -> None:
        """`values` are NaN where unknown. `period` is the iterations between draws."""
        self.band, self.weight, self.period, self.trends = band, weight, period, trends
        self.unknown, known = np.flatnonzero(np.isnan(values)), np.flatnonzero(~np.isnan(values))
        self.slopes = np.linalg.lstsq(trends[:, known].T, values[known])[0]
        self.values = values - self.slopes @ trends
        self.values[self.unknown] = np.interp(
            self.unknown, known, self.values[known], period=values.size
        )
        self.coefficients = fft.rfft(self.values)
        self.rng, self.tunings = stream(0), 0
        self._forget()
        self.settle()

    @property
    def current(self) -> Array:
        """The unknown samples, with the trend."""
        return self.values[self.unknown] + self.slopes @ self.trends[:, self.unknown]

    @property
    def means(self) -> tuple[Array, Array]:
        """Of the unknown samples and of the band's coefficients, since the last tuning."""
        if count := self.tally[1]:
            return self.totals[0] / count, self.totals[1] / count
        return self.current, self.coefficients[self.band]

    def settle(self) -> None:
        """Refill with means until the fill no longer leaks. No chance is involved."""
        self.psd = rough_psd(self.coefficients)
        for _ in range(20):
            self._prepare(self._precision(self.psd))
            self._draw(self._precision(self.psd), self.coefficients, heat=0.0)
            before, self.psd = self.psd, rough_psd(self.coefficients)
            if np.quantile(np.log(before / self.psd), 0.98) < 0.3:
                break

    def roughen(self) -> None:
        """Means hold less power than data do. This brings it back, for a chain to start from."""
        for _ in range(3):
            self._draw(self._precision(self.psd), self.coefficients)
            self.psd = rough_psd(self.coefficients)

    def start(self, psd: Array, rng: Generator) -> "Gaps":
        """A copy, for one chain."""
        chain = copy(self)
        chain.values, chain.rng = self.values.copy(), rng
        chain.tune(psd)
        return chain

    def update(self, psd: Array, signal: Array | None = None) -> Array:
        """Draw the unknowns. Returns the band's new coefficients, which still hold the signal."""
        self.psd[self.band] = psd
        precision, residual = self._precision(self.psd), self.coefficients.copy()
        if signal is not None:
            residual[self.band] -= signal
        if 0 < self.unknown.size <= FRESH:
            self.solver = Solver(self.values.size, self.unknown, precision)
        self.tally += self._draw(precision, residual), 1
        self.totals = self.totals[0] + self.current, self.totals[1] + self.coefficients[self.band]
        return self.coefficients[self.band]

    def expected(self, psd: Array) -> Array:
        """The band's coefficients, with the unknowns at their mean for this PSD."""
        self.tune(psd)
        self._draw(self._precision(self.psd), self.coefficients, heat=0.0)
        return self.coefficients[self.band]

    def tune(self, psd: Array) -> None:
        self.psd = rough_psd(self.coefficients)
        self.psd[self.band] = psd
        if self.tunings % 5 == 0:
            self._prepare(self._precision(self.psd))
        self.tunings += 1
        self._forget()

    def _forget(self) -> None:
        self.tally = np.zeros(2, np.int64)  # draws whose equations were solved, and all draws
        self.totals = np.zeros(1), np.zeros(1)

    def _precision(self, psd: Array) -> Array:
        precision = self.weight * self.values.size / np.maximum(psd, psd.max() / WIDEST_RANGE)
        precision[0] = 0  # the mean is free
        return precision

    def _prepare(self, precision: Array) -> None:
        """The trends run through the gaps as the noise would, so that neither holds the other."""
        self.bridged = self.trends
        if self.unknown.size:
            self.solver = Solver(self.values.size, self.unknown, precision)
            if len(self.trends):
                size = np.abs(self.values).max()
                self.bridged = np.array(
                    [self.solver.smoothest(precision, size * row) / size for row in self.trends]
                )
        self.bridged_coefficients = fft.rfft(self.bridged)

    def _draw(self, precision: Array, residual: Array, heat: float = 1.0) -> bool:
        """The unknown samples, then the trend. Returns whether the equations were solved."""
        size, solved, signal = self.values.size, True, self.coefficients - residual
        if self.unknown.size:
            # The solution for a randomly perturbed target is a draw from the conditional.
            noise = self.rng.standard_normal(2 * precision.size).view(complex)
            noise[-1] *= 1 if size % 2 else np.sqrt(2)  # Nyquist's is real
            pull = heat * np.sqrt(precision * size / 2) * noise - precision * residual
            step, solved = self.solver.solve(precision, fft.irfft(pull, size)[self.unknown])
            self.values[self.unknown] += step
            self.coefficients = fft.rfft(self.values)
        if len(self.trends):
            root = np.sqrt(2 * precision / size)
            root[-1] /= 1 if size % 2 else np.sqrt(2)
            white = (root * (self.coefficients - signal)).view(float)
            basis, triangle = np.linalg.qr((root * self.bridged_coefficients).view(float).T)
            step = np.linalg.solve(
                triangle, white @ basis + heat * self.rng.standard_normal(len(triangle))
            )
            self.slopes = self.slopes + step
            self.values -= step @ self.bridged
            self.coefficients = self.coefficients - step @ self.bridged_coefficients
        return solved
