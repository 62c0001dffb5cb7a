"""A signal against noise and against unrelated transients, on the data as they came.

The PSDs and all other components are at their posterior means. But wavelets that were fitted beside
a signal can supply what it lacks, so each hypothesis has its own wherever the signal may lie.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.components.component import Component
from semipsd.components.signal.basis import FourierBasis, end_to_end, weights_of
from semipsd.components.signal.coefficients import CoefficientPrior
from semipsd.components.signal.component import Signal
from semipsd.components.transients.component import PURSUIT_SNR, Transients
from semipsd.components.transients.prior import WaveletPrior
from semipsd.core.arrays import Array
from semipsd.likelihood.likelihood import Likelihood, Term
from semipsd.mcmc.tempering import Nested, log_evidences

FEWEST_MOVES = 40  # in a step, as the integral's error comes from the births and the deaths


class Estimate(NamedTuple):
    value: float
    error: float  # of Monte Carlo


@dataclass(frozen=True)
class Hypotheses:
    """What the hypotheses about some terms share. Their data are steady and independent."""

    basis: FourierBasis
    terms: Sequence[Term]
    psds: Sequence[Array]
    wavelets: Mapping[int, WaveletPrior]  # of those terms that may have any

    def log_coherence_odds(self, detectors: int, rng: Generator) -> Estimate:
        """Weigh one signal in all the detectors against its own, or none, in each.

        With Z the evidence of wavelets alone, and Zˢ that of a signal and wavelets, the odds are

            Zˢ / Π_d ((Z_d + Zˢ_d) / 2).
        """
        odds = self.with_signal(rng)
        for own in np.split(np.arange(len(self.terms)), detectors):
            alone = self.of_terms(own.tolist())
            odds = odds - np.logaddexp(alone.without_signal(rng), alone.with_signal(rng))
        odds = odds + detectors * np.log(2)
        error = odds.std(ddof=1) / np.sqrt(odds.size) if odds.size > 1 else 0.0
        return Estimate(float(odds.mean()), float(error))

    def of_terms(self, chosen: Sequence[int]) -> "Hypotheses":
        return Hypotheses(
            self.basis.of_terms(chosen),
            [self.terms[j] for j in chosen],
            [self.psds[j] for j in chosen],
            {new: self.wavelets[j] for new, j in enumerate(chosen) if j in self.wavelets},
        )

    def without_signal(self, rng: Generator) -> Array:
        """Return estimates of log Z. There is only one where it is exact."""
        return self._log_evidences(None, rng)

    def with_signal(self, rng: Generator) -> Array:
        """Return estimates of log Zˢ, under the shrinking prior."""
        gram = self.basis.gram(weights_of(self.terms, self.psds))
        is_seen = np.trace(gram) > 0
        return self._log_evidences(CoefficientPrior.shrinking(gram) if is_seen else None, rng)

    def _log_evidences(self, prior: CoefficientPrior | None, rng: Generator) -> Array:
        """The prior is the signal's, if there is one."""
        data = end_to_end([term.coefficients[term.spectrum.band] for term in self.terms])
        weights = weights_of(self.terms, self.psds)

        def without_wavelets(power: float) -> float:
            return self.basis.evidence(data, power * weights, prior) if prior else 0.0

        if not self.wavelets:
            return np.array([without_wavelets(1.0)])
        likelihood = Likelihood(self.terms)
        likelihood.psds = [*self.psds]
        signals = [self._started_signal(prior, likelihood, rng)] if prior else []
        transients = [self._started_wavelets(j, likelihood, rng) for j in self.wavelets]
        nested = Nested(
            lambda: not any(len(each.present.places) for each in transients), without_wavelets
        )
        return log_evidences(likelihood, [*signals, *transients], nested, rng)

    def _started_signal(
        self, prior: CoefficientPrior, likelihood: Likelihood, rng: Generator
    ) -> Component:
        signal = Signal(self.basis, prior, leading=0)  # One detector cannot tell all vectors apart.
        signal.pilot(likelihood, rng)
        return signal.start(likelihood, rng)

    def _started_wavelets(self, j: int, likelihood: Likelihood, rng: Generator) -> Transients:
        prior = self.wavelets[j]
        own = prior._replace(admitted=prior.admitted.copy())  # A pursuit may change that.
        transients = Transients((j,), own, fewest_moves=FEWEST_MOVES)
        transients.pursue(likelihood, rng, PURSUIT_SNR)
        return transients.start(likelihood, rng)


def with_data(term: Term, data: Array) -> Term:
    """Return the term with these coefficients in its band, and with no missing samples."""
    return replace(term, coefficients=term.spectrum.from_zero(data), missing=np.empty(0, int))
