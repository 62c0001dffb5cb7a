"""The evidence for a signal once its chains have ended. Nothing that wavelets supplied counts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from semipsd.components.signal.basis import FourierBasis, weights_of
from semipsd.components.signal.coefficients import log_mean_exp
from semipsd.components.signal.component import Signal
from semipsd.components.transients.component import Transients
from semipsd.core.arrays import Array
from semipsd.core.seeds import stream
from semipsd.core.settings import Settings
from semipsd.fit.psd import fit_one
from semipsd.fit.signal.hypotheses import BasisHypotheses, Estimate, Wavelets, with_data
from semipsd.fit.signal.posterior import NetworkPosterior
from semipsd.fit.signal.significance import Search, marks
from semipsd.mcmc.driver import Samples
from semipsd.mcmc.model import Model
from semipsd.mcmc.progress import Progress
from semipsd.select.segment import Segment

EVIDENCE_DRAWS = 24  # of the PSDs. The Bayes factor of a weak signal hardly differs between them
MARGIN = 8  # samples round the signal, so that even the shortest has room for wavelets
UNRELATED = (
    "The detectors hold unrelated transients rather than this signal, though its waveform, SNR and "
    "Bayes factor assume it. The noise, the transients and the cleaned data are from a fit without "
    "it. If the transients should be one signal, check the detectors' responses and times."
)


def psd_draws(model: Model, samples: Samples) -> list[Array]:
    """Return some draws of each term's PSD, on the likelihood's own frequencies."""
    each = zip(model.noises, samples.noise, model.likelihood.counts, strict=True)
    return [
        noise.psd(draws.thinned(EVIDENCE_DRAWS), 0, counts.size) for noise, draws, counts in each
    ]


def without_signal(
    posterior: NetworkPosterior, segments: Sequence[Segment], settings: Settings, progress: Progress
) -> None:
    """Fit the noise again, as the wavelets that went with a signal which is not there are false."""
    posterior.warnings = [UNRELATED]
    posterior.noise = []
    for segment in segments:
        log = segment.log.copy()
        reason = "The odds are against one signal, so the noise was fitted again without it."
        log.choose("signal", False, reason, None)
        posterior.noise.append(fit_one(replace(segment, log=log), settings, progress))


class Verdicts:
    """On a basis. The other components are at their means, and arrays have the terms end to end."""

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
        self.psd_draws = psd_draws(model, samples)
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
    def overlap(self) -> float:
        """The inner product of the wavelets and the signal."""
        return np.vdot(self.wavelets * self.weights, self.cleaned - self.noise).real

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
        data = [self.cleaned[own] for own in self.basis.terms]
        glitches = {}
        for j, span in self.spans.items():
            each = self.transients[j]
            data[j] = data[j] + each.mean_within(self.samples.draws[each], span)
            glitches[j] = Wavelets(each.prior._replace(span=span), each.places_within(span))
        terms = [*map(with_data, self.likelihood.terms, data)]
        rng = stream(self.samples.schedule.seed, "hypotheses")
        return BasisHypotheses(terms, self.psds, glitches, self.basis).log_odds(detectors, rng)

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
        span = np.array([low - reach, high + reach]) / spectrum.n
        return span.clip(*self.transients[j].prior.span)

    def _count_within(self, j: int) -> Array:
        """Return how many wavelets each draw has within the signal's span."""
        times = self.samples.draws[self.transients[j]]["time"]
        first, last = self.spans[j] * self.basis.spectra[j].duration
        return np.bincount(
            times.owners, (first <= times.values) & (times.values <= last), len(times)
        )
