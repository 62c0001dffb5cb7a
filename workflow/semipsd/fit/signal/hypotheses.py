"""A signal against noise and against unrelated transients, on the data as they came.

The PSDs and all other components are at their posterior means. But wavelets that were fitted beside
a signal can supply what it lacks, so each hypothesis has its own wherever the signal may lie.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.components.signal.basis import FourierBasis, end_to_end, weights_of
from semipsd.components.signal.coefficients import log_mean_exp
from semipsd.components.signal.component import Signal
from semipsd.components.signal.families import Family, signal_of
from semipsd.components.transients.burst import Burst
from semipsd.components.transients.component import NOWHERE, PURSUIT_SNR, Transients
from semipsd.components.transients.detectors import Detectors
from semipsd.components.transients.prior import LEAST_SNR, LOG_SNR, WaveletPrior, log_total_weight
from semipsd.components.transients.search import find_candidates
from semipsd.core.arrays import Array
from semipsd.likelihood.likelihood import Likelihood, Term
from semipsd.mcmc.tempering import Nested, Tour, Trip, round_trips

ROUND_TRIPS = 2
ESTIMATES = 3  # of an evidence that has no closed form, whose scatter is its error
LONE = 2  # times the SNR of the loudest wavelet in another detector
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
        tour = _tempered(own._likelihood(), [], own._wavelets(), _nothing, rng)  # noqa: SLF001
        return tour.log_evidences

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

    basis: Family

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

    def log_bayes_factor(self, rng: Generator) -> float:
        """Weigh a signal beside wavelets against wavelets alone: Zˢ / Π_d Z_d."""
        alone = [self.without_signal([j], rng).mean() for j in self.glitches]
        return float(self.with_signal(rng).mean() - sum(alone))

    def with_signal(self, rng: Generator) -> Array:
        """Return estimates of log Zˢ."""
        data = end_to_end([term.coefficients[term.spectrum.band] for term in self.terms])
        weights = weights_of(self.terms, self.psds)
        if not np.trace(self.basis.gram(weights)) > 0:
            return self.without_signal(range(len(self.terms)), rng)
        prior = self.basis.prior(weights)

        def without_wavelets(power: float) -> float:
            return self.basis.evidence(data, power * weights, prior)

        if not self.glitches:
            count = 1 if isinstance(self.basis, FourierBasis) else ESTIMATES
            return np.array([without_wavelets(1.0) for _ in range(count)])
        likelihood = self._likelihood()
        signal = signal_of(self.basis, prior, leading=0)  # One detector may see only some.
        signal.pilot(likelihood, rng)
        signal = signal.start(likelihood, rng)
        return _tempered(
            likelihood, [signal], self._wavelets(), without_wavelets, rng
        ).log_evidences


@dataclass(frozen=True)
class BurstHypotheses(Hypotheses):
    """The signal is a sum of shared wavelets, which a priori are as rare as one detector's own."""

    detectors: Detectors
    shared: Sequence[Wavelets]  # of each waveform

    def likeliest(self, rng: Generator) -> Burst:
        """Return a signal to start chains from. Annealing tells it from the glitches."""
        if not self.glitches:
            return self._searched(self._likelihood(), len(self.shared), rng)
        return _best(self._trips(rng))[-1]

    def if_favoured(self, rng: Generator) -> Burst | None:
        """Return the same, but only if a search finds anything, and the odds are for it."""
        if self._searched(self._likelihood(), 1, rng).is_empty:
            return None
        trips = self._trips(rng)
        present = [burst for burst in _best(trips) if not burst.is_empty]
        return present[-1] if present and self._odds(trips, rng).value > 0 else None

    def log_odds(self, rng: Generator) -> Estimate:
        """Return the posterior odds that there is a shared wavelet, beside any of the terms' own.

        A trip that never loses the signal has the evidence of that mode, which is weighed against
        that of the terms' wavelets alone. If the last trip does lose it, its visits count too.
        """
        return self._odds(self._trips(rng), rng)

    def _odds(self, trips: Sequence[Trip], rng: Generator) -> Estimate:
        present = np.array([[not burst.is_empty for burst in trip.observed] for trip in trips])
        pairs = zip(trips, present, strict=True)
        held = [Estimate.of(np.array(trip.log_evidences)) for trip, own in pairs if own.all()]
        visits = present[-1]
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

    def _trips(self, rng: Generator) -> list[Trip]:
        """Return trips of the signal alone, and then any of its first waveform beside glitches.

        No chain passes between a loud signal and glitches in its place, so each gets the first pick
        once. Two waveforms together could hold any glitch.
        """
        likelihood = self._likelihood()
        burst = self._searched(likelihood, len(self.shared), rng)
        trips = _tempered(likelihood, [burst], [], _nothing, rng, 1, burst.copy).trips
        if not self.glitches:
            return trips

        likelihood = self._likelihood()
        glitches = self._wavelets()
        lone_snr = self._lone_snr()
        for each in glitches:
            each.pursue(likelihood, rng, lone_snr)
        burst = self._searched(likelihood, 1, rng)
        contest = _tempered(likelihood, [burst], glitches, _nothing, rng, 1, burst.copy)
        return [*trips, contest.descent, *contest.trips]

    def _lone_snr(self) -> float:
        """Return the SNR from which a wavelet has nothing like it in any other detector."""
        second = np.sort(np.r_[0, loudest_snrs(self.terms, self.psds, self.glitches)])[-2]
        return LONE * second if second > PURSUIT_SNR else PURSUIT_SNR

    def _searched(self, likelihood: Likelihood, waveforms: int, rng: Generator) -> Burst:
        burst = Burst(self.detectors, [each.component(0) for each in self.shared])
        burst.in_use = waveforms
        burst.search(likelihood, rng)
        return burst.start(likelihood, rng)


def loudest_snrs(
    terms: Sequence[Term], psds: Sequence[Array], glitches: Mapping[int, Wavelets]
) -> Array:
    """Return the SNR of the loudest wavelet that each of these glitches could have."""
    snrs = []
    for j, wavelets in glitches.items():
        spectrum = terms[j].spectrum
        spectrum = replace(spectrum, coefficients=terms[j].coefficients[spectrum.band])
        candidates = find_candidates(spectrum, terms[j].band_counts / psds[j], wavelets.prior)
        snrs.append(np.exp(candidates[:, LOG_SNR]).max(initial=LEAST_SNR))
    return np.array(snrs)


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
) -> Tour:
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


def _best(trips: Sequence[Trip]) -> list[Burst]:
    """Return the signals that the trip of the most evidence met at its top.

    The first, which has no glitches, wins unless another is better beyond the errors of both.
    """
    best = max(trips, key=lambda trip: sum(trip.log_evidences))
    is_better = min(best.log_evidences) > max(trips[0].log_evidences)
    return (best if is_better else trips[0]).observed
