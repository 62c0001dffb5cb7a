"""The spectra that a surface may multiply, each with the series that it whitens."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Legendre

from semipsd.components.tails import Tails
from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.noise.surface.autoregression import Autoregression
from semipsd.posterior.noise import NoisePosterior
from semipsd.select.components import whitened
from semipsd.select.segment import Segment
from semipsd.select.surface.jumps import odds_against_a_jump, with_another_jump

LEAST_SPAN = 0.5  # of the samples
SMOOTH_DEGREE = 2  # of the smooth reference's logarithm
OCCAM = 2.0  # what each effective parameter of a fitted curve costs, in log evidence
BAND_WIDTH = 3.29  # of a 90% interval, in standard deviations
MOST_SAMPLES = 2**16  # for an autoregression. With more, a surface can afford to follow a glide


@dataclass(frozen=True)
class Whitened:
    values: Array
    known: Array  # whether each sample counts
    reference: Array | None  # the PSD that it was divided by, or None for the fitted average
    log_evidence: float  # of the reference itself
    autoregression: Autoregression | None = None  # that multiplies the reference


@dataclass(frozen=True)
class References:
    segment: Segment
    fitted: NoisePosterior  # the PSD's mean over time

    @property
    def band(self) -> tuple[float, float]:
        """The band, in cycles a sample."""
        bins = self.fitted.spectrum.bins
        n = self.segment.n
        return (bins[0] - 0.5) / n, min((bins[-1] + 1) / n, 0.5)

    @cached_property
    def span(self) -> slice:
        """The samples between the tapers, under which lines and walls leak as if they changed."""
        flat = np.flatnonzero(self.segment.window == 1)
        if flat.size < LEAST_SPAN * self.segment.n:
            raise InputError("too little lies between the tapers: shorten taper")
        return slice(int(flat[0]), int(flat[-1]) + 1)

    @property
    def share(self) -> float:
        """The share of the samples that count, as heavy tails make a variance less well known."""
        tails = self.fitted.part(Tails)
        return 2 / (tails.kurtosis - 1) if tails else 1.0

    @cached_property
    def known(self) -> Array:
        return ~np.isnan(self.segment.values[self.span])

    @property
    def average(self) -> Whitened:
        median, lower, upper = self.fitted.summary.quantiles
        values, evidence = self._by(median, np.sum((np.log(upper / lower) / BAND_WIDTH) ** 2))
        return Whitened(values, self.known, None, evidence)

    @property
    def smooth(self) -> Whitened:
        return self._polynomial(SMOOTH_DEGREE)

    @property
    def gliding(self) -> Whitened | None:
        """The series whitened by a changing autoregression, which needs the whole band."""
        if self.segment.n > MOST_SAMPLES or self.fitted.size < (self.segment.n - 1) // 2:
            return None
        flat = self._polynomial(0)
        x = flat.values
        known = self.known
        best = Autoregression.of(x, known, [])
        while jumps := with_another_jump(x, known, best.jumps):
            other = Autoregression.of(x, known, jumps)
            if other.log_evidence < best.log_evidence + odds_against_a_jump(x.size):
                break
            best = other
        evidence = flat.log_evidence + best.log_evidence
        return (
            Whitened(best.innovations(x), known, flat.reference, evidence, best)
            if best.changes
            else None
        )

    def _polynomial(self, degree: int) -> Whitened:
        bins = self.fitted.spectrum.bins
        position = np.log(bins + bins[-1] / 4)
        logs = np.log(self.fitted.summary.quantiles[0])
        psd = np.exp(Legendre.fit(position, logs, degree)(position))
        values, evidence = self._by(psd, degree + 1)
        return Whitened(values, self.known, psd, evidence)

    def _by(self, psd: Array, parameters: float) -> tuple[Array, float]:
        """Whiten by a PSD, to the scale that the band of white noise of variance 1 would have."""
        grid = self.fitted.spectrum
        white = whitened(self.segment, grid.frequency, psd) * np.sqrt(2 * grid.bins.size / grid.n)
        return white[self.span], -self.known.sum() / grid.n * np.log(psd).sum() - OCCAM * parameters
