"""A signal against noise and against unrelated transients, on the data as they came.

The PSDs and all other components are at their posterior means. But wavelets that were fitted beside
a signal can supply what it lacks, so each hypothesis has its own wherever the signal may lie.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.components.signal.basis import FourierBasis, end_to_end, weights_of
from semipsd.components.signal.coefficients import CoefficientPrior, log_mean_exp
from semipsd.components.signal.component import Signal
from semipsd.components.transients.burst import Burst
from semipsd.components.transients.component import NOWHERE, PURSUIT_SNR, Transients
from semipsd.components.transients.detectors import Detectors
from semipsd.components.transients.prior import WaveletPrior, log_total_weight
from semipsd.core.arrays import Array
from semipsd.likelihood.likelihood import Likelihood, Term
from semipsd.mcmc.tempering import Nested, Trip, round_trips

ROUND_TRIPS = 2
FEWEST_MOVES = 40  # in a step, as the integral's error comes from the births and the deaths


class Estimate(NamedTuple):
    value: float
    error: float  # of Monte Carlo

    @classmethod
    def of(cls, values: Array) -> "Estimate":
        """Return the mean of these, of which there is only one if it is exact."""
        error = values.std(ddof=1) / np.sqrt(values.size) if values.size > 1 else 0.0
        return cls(float(values.mean()), float(error))


class Wavelets(NamedTuple):
    """Those that a hypothesis may have."""

    prior: WaveletPrior
    hints: Array = NOWHERE  # places near which to propose them

    def component(self, j: int) -> Transients:
        own = self.prior._replace(admitted=self.prior.admitted.copy())  # A pursuit may change it.
        return Transients((j,), own, hints=self.hints, fewest_moves=FEWEST_MOVES)


@dataclass(frozen=True)
class Hypotheses:
    """What the hypotheses about some terms share. Their data are steady and independent."""

    terms: Sequence[Term]
    psds: Sequence[Array]
    glitches: Mapping[int, Wavelets]  # of those terms that may have any

    def without_signal(self, chosen: Sequence[int], rng: Generator) -> Array:
        """Return estimates of log Z, the evidence of wavelets alone in these terms."""
        own = self._of_terms(chosen)
        if not own.glitches:
            return np.zeros(1)
        trips = _tempered(own._likelihood(), [], own._wavelets(), _nothing, rng)  # noqa: SLF001
        return _log_evidences(trips)

    def _of_terms(self, chosen: Sequence[int]) -> Any:
        glitches = {new: self.glitches[j] for new, j in enumerate(chosen) if j in self.glitches}
        terms = [self.terms[j] for j in chosen]
        psds = [self.psds[j] for j in chosen]
        return replace(self, terms=terms, psds=psds, glitches=glitches)

    def _likelihood(self) -> Likelihood:
        likelihood = Likelihood(self.terms)
        likelihood.psds = [*self.psds]
        return likelihood

    def _wavelets(self) -> list[Transients]:
        return [each.component(j) for j, each in self.glitches.items()]


@dataclass(frozen=True)
class BasisHypotheses(Hypotheses):
    """The signal is a combination of a basis, under the shrinking prior."""

    basis: FourierBasis

    def log_odds(self, detectors: int, rng: Generator) -> Estimate:
        """Weigh one signal in all the detectors against its own, or none, in each.

        With Z the evidence of wavelets alone, and Zˢ that of a signal and wavelets, the odds are

            Zˢ / Π_d ((Z_d + Zˢ_d) / 2).
        """
        odds = self.with_signal(rng) + detectors * np.log(2)
        for own in np.arange(len(self.terms)).reshape(detectors, -1).tolist():
            alone = replace(self._of_terms(own), basis=self.basis.of_terms(own))
            odds = odds - np.logaddexp(self.without_signal(own, rng), alone.with_signal(rng))
        return Estimate.of(odds)

    def with_signal(self, rng: Generator) -> Array:
        """Return estimates of log Zˢ."""
        data = end_to_end([term.coefficients[term.spectrum.band] for term in self.terms])
        weights = weights_of(self.terms, self.psds)
        gram = self.basis.gram(weights)
        if not np.trace(gram) > 0:
            return self.without_signal(range(len(self.terms)), rng)
        prior = CoefficientPrior.shrinking(gram)

        def without_wavelets(power: float) -> float:
            return self.basis.evidence(data, power * weights, prior)

        if not self.glitches:
            return np.array([without_wavelets(1.0)])
        likelihood = self._likelihood()
        signal = Signal(self.basis, prior, leading=0)  # One detector cannot tell all vectors apart.
        signal.pilot(likelihood, rng)
        signal = signal.start(likelihood, rng)
        trips = _tempered(likelihood, [signal], self._wavelets(), without_wavelets, rng)
        return _log_evidences(trips)


@dataclass(frozen=True)
class BurstHypotheses(Hypotheses):
    """The signal is a sum of shared wavelets, which a priori are as rare as one detector's own."""

    detectors: Detectors
    shared: Sequence[Wavelets]  # of each waveform
    lone_snr: float  # A wavelet this loud has nothing like it in any other detector.

    def likeliest(self, rng: Generator) -> Burst:
        """Return a signal to start chains from. Annealing tells it from the glitches."""
        if not self.glitches:
            return self._searched(self._likelihood(), len(self.shared), rng)
        trips = self._trips(rng, Burst.copy)
        return max(trips, key=lambda trip: sum(trip.log_evidences)).observed[-1]

    def log_odds(self, rng: Generator) -> Estimate:
        """Return the posterior odds that there is a shared wavelet, beside any of the terms' own.

        A trip that never loses the signal has the evidence of that mode, which is weighed against
        that of the terms' wavelets alone. If the last trip does lose it, its visits count too.
        """
        trips = [*self._trips(rng, lambda burst: not burst.is_empty)]
        held = [Estimate.of(np.array(t.log_evidences)) for t in trips if all(t.observed)]
        visits = np.array(trips[-1].observed)
        found = []
        if held:
            alone = (self.without_signal([j], rng) for j in range(len(self.terms)))
            against = Estimate.of(sum(alone, np.zeros(1)))
            values, errors = np.array(held).T
            error = np.sqrt(np.mean(errors**2) + against.error**2)
            found.append(Estimate(float(log_mean_exp(values)) - against.value, error))
        if not visits.all():
            odds = (visits.sum() + 0.5) / (visits.size - visits.sum() + 0.5)
            found.append(Estimate(np.log(odds), np.sqrt(2 / (1 + np.diff(visits).sum()))))
        value = np.logaddexp.reduce([each.value for each in found])
        return Estimate(float(value), float(max(found).error))

    def log_bayes_factor(self, rng: Generator) -> float:
        """Weigh a signal against noise alone: their posterior odds, over their prior odds."""
        weight = log_total_weight(self.shared[0].prior)  # The second waveform adds next to nothing.
        return replace(self, glitches={}).log_odds(rng).value - float(np.log(np.expm1(weight)))

    def _trips(self, rng: Generator, observe: Callable[[Burst], Any]) -> Iterator[Trip]:
        """Yield trips of the signal alone, and then any of its first waveform beside glitches.

        No chain passes between a loud signal and glitches in its place, so each gets the first pick
        once. Two waveforms together could hold any glitch.
        """
        contests = [(self._wavelets(), 1)] if self.glitches else []
        for glitches, waveforms in [([], len(self.shared)), *contests]:
            likelihood = self._likelihood()
            for each in glitches:
                each.pursue(likelihood, rng, self.lone_snr)
            burst = self._searched(likelihood, waveforms, rng)
            watch = partial(observe, burst)
            descent, trip = _tempered(likelihood, [burst], glitches, _nothing, rng, 1, watch)
            yield from (descent, trip) if glitches else (trip,)  # Alone, a climb finds the signal.

    def _searched(self, likelihood: Likelihood, waveforms: int, rng: Generator) -> Burst:
        burst = Burst(self.detectors, [each.component(0) for each in self.shared])
        burst.in_use = waveforms
        burst.search(likelihood, rng)
        return burst.start(likelihood, rng)


def with_data(term: Term, data: Array) -> Term:
    """Return the term with these coefficients in its band."""
    return replace(term, coefficients=term.spectrum.from_zero(data))


def _tempered(
    likelihood: Likelihood,
    signals: Sequence[Signal | Burst],
    glitches: Sequence[Transients],
    without_wavelets: Callable[[float], float],
    rng: Generator,
    count: int = ROUND_TRIPS,
    observe: Callable[[], Any] = lambda: None,
) -> list[Trip]:
    """Let the glitches take what any signal has left, and temper them all together."""
    for each in glitches:
        each.pursue(likelihood, rng, PURSUIT_SNR)
    glitches = [each.start(likelihood, rng) for each in glitches]
    sums: list[Transients | Burst] = [*glitches, *(s for s in signals if isinstance(s, Burst))]
    nested = Nested(lambda: all(each.is_empty for each in sums), without_wavelets)
    return round_trips(likelihood, [*signals, *glitches], nested, rng, count, observe)


def _nothing(power: float) -> float:
    """Return the log Bayes factor of noise alone."""
    return 0.0


def _log_evidences(trips: Sequence[Trip]) -> Array:
    """Return those of the whole trips. The first descent is their burn-in."""
    return np.ravel([trip.log_evidences for trip in trips[1:]])
