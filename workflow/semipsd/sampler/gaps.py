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
OVERSHOOT = (0.5, 0.95)  # the least and the most
WIDEST_RANGE = 1e22  # of the PSD, beyond which rounding would swamp its lowest parts


def rough_psd(coefficients: Array, width: int = 9) -> Array:
    """A running mean of the periodogram."""
    power = np.abs(coefficients[1:]) ** 2
    smooth = np.convolve(np.pad(power, width // 2, "symmetric"), np.ones(width) / width, "valid")
    return np.maximum(np.r_[smooth[0], smooth], smooth.max() / WIDEST_RANGE)


class Gaps:
    """A completed series, less its trend, scaled so that its FFT is the spectrum's coefficients.

    Outside the band, where the model says nothing, the PSD is a rough one that all chains share.
    """

    signal: Array

    def __init__(self, values: Array, trends: Array, band: slice, weight: float = 1.0) -> None:
        """`values` are NaN where unknown. They start as a draw, under a rough PSD."""
        self.band, self.weight, self.trends = band, weight, trends
        self.unknown, known = np.flatnonzero(np.isnan(values)), np.flatnonzero(~np.isnan(values))
        self.slopes = np.linalg.lstsq(trends[:, known].T, values[known])[0]
        self.values = values - self.slopes @ trends
        self.values[self.unknown] = np.interp(
            self.unknown, known, self.values[known], period=values.size
        )
        self.coefficients = fft.rfft(self.values)
        self.rng, self.tunings, self.sweeps, self.overshoot = stream(0), 0, 1, 0.0
        self._forget()
        self._settle()

    @property
    def current(self) -> Array:
        """The unknown samples, with the trend."""
        return self.values[self.unknown] + self.slopes @ self.trends[:, self.unknown]

    def start(self, psd: Array, rng: Generator) -> "Gaps":
        """A copy, for one chain."""
        chain = copy(self)
        chain.values, chain.psd, chain.rng = self.values.copy(), self.psd.copy(), rng
        chain.tune(psd)
        return chain

    def update(self, psd: Array, signal: Array | None = None) -> Array:
        """Draw the unknowns. Returns the band's new coefficients, which still hold the signal."""
        self.psd[self.band] = psd
        precision, before = self._precision(self.psd), self.coefficients[self.band]
        if 0 < self.unknown.size <= FRESH:
            self.solver = Solver(self.values.size, self.unknown, precision)
        steps = self.solver.steps if self.unknown.size else 0
        self.tally += self._draw(precision, signal), 1
        self.steps += self.solver.steps - steps if self.unknown.size else 0
        self.totals[0] += 1 / psd
        self.totals[1] += np.abs(self.coefficients[self.band] - before) ** 2 / (2 * psd)
        self.signal = self.signal + (0 if signal is None else signal)
        return self.coefficients[self.band]

    def expected(self, psd: Array | None = None, signal: Array | None = None) -> "Gaps":
        """A copy with the unknowns at their mean, given this PSD, or else the rough one."""
        mean = copy(self)
        mean.values, mean.psd, mean.rng = self.values.copy(), self.psd.copy(), stream(0)
        mean.relax(psd, signal)
        return mean

    def relax(self, psd: Array | None = None, signal: Array | None = None) -> None:
        """Move the unknowns to their mean."""
        if psd is not None:
            self.psd[self.band] = psd
        if psd is not None and not self.tunings:
            self._prepare(self._precision(self.psd))
        for _ in range(3 if len(self.trends) else 1):
            self._draw(self._precision(self.psd), signal, heat=0.0)

    def tune(self, psd: Array, slack: float = 1.0) -> None:
        """`slack` is the least share of the variance that other stretches leave unexplained.

        Draws overshoot their mean (Adler 1981, Phys. Rev. D 23, 2901). That is as exact, and lets
        the PSD move faster. With little slack the stretches pin each other, and need more.
        """
        self.overshoot = float(np.clip((1 - slack**0.5) / (1 + slack**0.5), *OVERSHOOT))
        self.psd[self.band] = psd
        if self.tunings % 5 == 0:
            self._prepare(self._precision(self.psd))
        self.tunings += 1
        if self.tally[1]:
            self.sweeps = self._best_interval()
        self._forget()

    def _best_interval(self) -> int:
        """Sweeps of the noise model between draws: many if those cost much, and change little."""
        size, count = self.totals.shape[1], self.tally[1]
        firsts = np.unique(np.r_[0, np.geomspace(min(16, size - 1), size, 12)[:-1]].astype(int))
        shares = np.add.reduceat(self.totals[1], firsts) / np.diff(firsts, append=size) / count
        unknown = np.clip(
            shares.max() / (1 + self.overshoot), 0.01, 1
        )  # of the power, where that is most
        cost = 3 + self.steps / count * (0.3 if size < 5000 else 0.7)
        cost *= (1 - self.overshoot) ** 0.5  # the slowest part needs several draws
        # A bin with next to no power and a notch there hold each other, until the next draws.
        longest = np.clip(max(cost / 2, size / 10_000), 5, 20)
        return int(np.clip(np.sqrt(3 * cost / unknown) * (1 - unknown), 1, longest))

    def _settle(self) -> None:
        """Redraw until the fill no longer leaks. With means instead, the PSD would collapse."""
        self.psd = rough_psd(self.coefficients)
        for _ in range(40):
            self._prepare(self._precision(self.psd))
            self._draw(self._precision(self.psd))
            before, self.psd = self.psd, rough_psd(self.coefficients)
            falls = np.array_split(np.log(before / self.psd), max(1, min(8, before.size // 128)))
            if max(map(np.mean, falls)) < 0.05:
                break
        # Those draws have fed chance bumps, which a first fit would take for resonances.
        for _ in range(3):
            fine, calm = rough_psd(self.coefficients), rough_psd(self.coefficients, 45)
            self._draw(self._precision(np.where(np.abs(np.log(fine / calm)) < 1.6, calm, fine)))

    def _forget(self) -> None:
        self.tally = np.zeros(2, np.int64)  # draws whose equations were solved, and all draws
        # Over those draws: the solver's steps, the inverse PSD, the change in power, the signal.
        self.steps, self.totals = 0, np.zeros((2, self.band.stop - self.band.start))
        self.signal = np.zeros(1)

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

    def _draw(self, precision: Array, seen: Array | None = None, heat: float = 1.0) -> bool:
        """The unknown samples, then the trend. Returns whether the equations were solved."""
        size, solved, signal = self.values.size, True, np.zeros_like(self.coefficients)
        signal[self.band] = 0 if seen is None else seen
        if self.unknown.size:
            # The solution for a randomly perturbed target is a draw from the conditional.
            noise = self.rng.standard_normal(2 * precision.size).view(complex)
            noise[-1] *= 1 if size % 2 else np.sqrt(2)  # Nyquist's is real
            beyond = heat * self.overshoot
            pull = heat * np.sqrt(precision * size / 2 * (1 - beyond**2)) * noise
            pull -= (1 + beyond) * precision * (self.coefficients - signal)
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
