"""The evidence for a signal once its chains have ended. Nothing that wavelets supplied counts."""

from collections.abc import Mapping

import numpy as np

from semipsd.components.signal.basis import FourierBasis, weights_of
from semipsd.components.signal.coefficients import log_mean_exp
from semipsd.components.signal.component import Signal
from semipsd.components.transients.component import Transients
from semipsd.core.arrays import Array
from semipsd.core.seeds import stream
from semipsd.fit.signal.hypotheses import Estimate, Hypotheses, with_data
from semipsd.fit.signal.significance import Search, marks
from semipsd.mcmc.driver import Samples
from semipsd.mcmc.model import Model

EVIDENCE_DRAWS = 24  # of the PSDs. The Bayes factor of a weak signal hardly differs between them
WAVELET_DRAWS = 100  # for the mean of those that lie apart from the signal
MARGIN = 8  # samples round the signal, so that even the shortest has room for wavelets


class Verdicts:
    """All components but the signal and the wavelets are at their means. Arrays are end to end."""

    def __init__(
        self,
        model: Model,
        samples: Samples,
        signal: Signal,
        basis: FourierBasis,
        transients: Mapping[int, Transients],
    ) -> None:
        self.samples = samples
        self.signal = signal
        self.basis = basis  # as the envelopes leave it
        self.transients = transients
        self.likelihood = model.likelihood
        self.psd_draws = [
            noise.psd(draws.thinned(EVIDENCE_DRAWS), 0, counts.size)
            for noise, draws, counts in zip(
                model.noises, samples.noise, model.likelihood.counts, strict=True
            )
        ]
        self.psds = [each.mean(axis=0) for each in self.psd_draws]
        self.weights = weights_of(self.likelihood.terms, self.psds)

        self.noise = np.concatenate(samples.innovations)
        self.cleaned = samples.means[signal]["data"]  # the noise and the signal
        self.wavelets = np.zeros_like(self.noise)
        for j, each in transients.items():
            self.wavelets[basis.terms[j]] = samples.means[each]["steady"]
        spans = {j: self._span(j) for j in transients}
        self.spans = {j: span for j, span in spans.items() if span[0] < span[1]}

    @property
    def cancelled(self) -> float:
        """The share of the signal h that the wavelets g take away again: −⟨g, h⟩ / ⟨h, h⟩.

        What is left of its SNR is that of a matched filter for h, on the data as they came.
        """
        overlap = np.vdot(self.wavelets * self.weights, self.cleaned - self.noise).real
        square = np.mean(self.samples.draws[self.signal]["snr"] ** 2)
        return float(np.clip(-overlap / square, 0, 1))

    @property
    def is_contested(self) -> bool:
        """It is contested if most draws have a wavelet where the signal may lie."""
        counts = [self._count_within(j) for j in self.spans]
        return bool(counts and np.mean(np.any(counts, axis=0)) > 0.5)

    def log_bayes_factor(self) -> float:
        """Weigh a signal against noise alone, from draws of the PSDs: 1 / B = E[1 / B(PSDs)]."""
        # An envelope trades a factor with the PSD, so single draws of it do not go with mean data.
        drawn = [self.weights]
        if self.likelihood.is_diagonal:
            each_draw = zip(*self.psd_draws, strict=True)
            drawn = [weights_of(self.likelihood.terms, psds) for psds in each_draw]
        data = self._least_favourable()
        fixed = [self.basis.evidence(data, weights, self.signal.prior) for weights in drawn]
        return -float(log_mean_exp(-np.array(fixed)))

    def statistics(self, search: Search) -> Array:
        """Return the search's statistic at the event, and then in the background.

        That keeps its transients: had one fallen in the event's window, it might have counted.
        """
        return search.statistics(self._least_favourable(), self.noise + self.wavelets, self.weights)

    def log_coherence_odds(self, detectors: int) -> Estimate:
        """Wavelets that lie apart from the signal are the same in all hypotheses, so stay out."""
        terms = []
        for j, (term, own) in enumerate(zip(self.likelihood.terms, self.basis.terms, strict=True)):
            terms.append(with_data(term, self.cleaned[own] + self._wavelets_within(j)))
        priors = {j: self.transients[j].prior._replace(span=span) for j, span in self.spans.items()}
        rng = stream(self.samples.schedule.seed, "hypotheses")
        return Hypotheses(self.basis, terms, self.psds, priors).log_coherence_odds(detectors, rng)

    def _least_favourable(self) -> Array:
        """Return the data with the wavelets or without, whichever has less evidence of a signal."""
        if not self.transients:
            return self.cleaned
        both = self.cleaned, self.cleaned + self.wavelets
        return min(both, key=lambda data: self.basis.evidence(data, self.weights))

    def _span(self, j: int) -> Array:
        """Return when the signal may lie in term j, as fractions of that term's duration."""
        spectrum = self.basis.spectra[j]
        low, *_, high = marks(self.basis, j, self.weights, self.signal.leading or self.basis.size)
        reach = self.basis.window * spectrum.sample_rate + MARGIN if high else 0
        return np.array([low - reach, high + reach]) / spectrum.n

    def _count_within(self, j: int) -> Array:
        """Return how many wavelets each draw has within the signal's span."""
        times = self.samples.draws[self.transients[j]]["time"]
        return np.bincount(times.owners, self._is_within(j, times.values), len(times))

    def _wavelets_within(self, j: int) -> Array | float:
        """Return the wavelets' mean in term j, less that of those outside the signal's span."""
        if j not in self.spans:
            return 0.0
        draws = self.samples.draws[self.transients[j]].thinned(WAVELET_DRAWS)
        apart = ~self._is_within(j, draws["time"].values)
        return self.wavelets[self.basis.terms[j]] - self.transients[j].mean_of(draws, apart)

    def _is_within(self, j: int, times: Array) -> Array:
        first, last = self.spans[j] * self.basis.spectra[j].duration
        return (first <= times) & (times <= last)
