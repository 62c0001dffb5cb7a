"""The evidence for a signal once its chains have ended. Nothing that wavelets supplied counts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from semipsd.components.component import Component
from semipsd.components.signal.basis import FourierBasis, end_to_end, weights_of
from semipsd.components.signal.coefficients import CoefficientPrior, Marginal, log_mean_exp
from semipsd.components.signal.families import Family
from semipsd.components.transients.component import Transients
from semipsd.core.arrays import Array
from semipsd.core.seeds import stream
from semipsd.core.settings import Settings
from semipsd.core.spectra import delays, energy_points
from semipsd.fit.psd import fit_one
from semipsd.fit.signal.background import Background, Slide, marks
from semipsd.fit.signal.hypotheses import (
    BasisHypotheses,
    BurstHypotheses,
    Estimate,
    Wavelets,
    with_data,
)
from semipsd.fit.signal.posterior import NetworkPosterior
from semipsd.likelihood.likelihood import Term
from semipsd.mcmc.driver import Samples
from semipsd.mcmc.model import Model
from semipsd.mcmc.progress import Progress
from semipsd.select.segment import Segment

EVIDENCE_DRAWS = 24  # of the PSDs. The Bayes factor of a weak signal hardly differs between them
MARGIN = 8  # samples round the signal, so that even the shortest has room for wavelets
HARMLESS_OVERLAP = 0.5  # It is about what glitches add to the log Bayes factor by cancelling.
SPAN = (0.02, 0.98)  # the shares of a signal's whitened energy between which it lies
SEEN = 5.0  # an SNR
RIVAL = 0.3  # of the signal's SNR
REFUTED = -5.0  # log odds
# The background's scans are coarser than the chain's, as a sum needs fewer cells.
COARSER = 4
FEWEST_CELLS = 8
UNRELATED = (
    "The detectors hold unrelated transients rather than this signal, though its waveform, SNR and "
    "Bayes factor assume it. The noise, the transients and the cleaned data are from a fit without "
    "it. If the transients should be one signal, check the detectors' responses and times."
)

Spans = Mapping[int, Array]  # By term, when the signal may lie, as fractions of its duration.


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


class Means:
    """The chains' means. Arrays have the terms' bands end to end.

    The `cleaned` data are the `noise` and what was `seen` of the signal. The `wavelets` are the
    detectors' own.
    """

    def __init__(
        self,
        model: Model,
        samples: Samples,
        transients: Mapping[int, Transients],
        signal: Component,
    ) -> None:
        self.samples = samples
        self.transients = transients
        self.likelihood = model.likelihood
        self.rng = stream(samples.schedule.seed, "hypotheses")
        each = zip(model.noises, samples.noise, self.likelihood.counts, strict=True)
        self.psd_draws = [
            noise.psd(draws.thinned(EVIDENCE_DRAWS), 0, counts.size)
            for noise, draws, counts in each
        ]
        self.psds = [draws.mean(axis=0) for draws in self.psd_draws]
        self.weights = weights_of(self.likelihood.terms, self.psds)

        self.seen = samples.means[signal]["seen"]
        self.noise = end_to_end(samples.innovations)
        self.cleaned = self.noise + self.seen
        self.wavelets = np.zeros_like(self.noise)
        for j, own in transients.items():
            self.by_term(self.wavelets)[j][:] = samples.means[own]["steady"]

    @property
    def overlap(self) -> float:
        """The inner product of the wavelets and the signal."""
        return np.vdot(self.wavelets * self.weights, self.seen).real

    def by_term(self, values: Array) -> list[Array]:
        """Return a view of each term's part."""
        return np.split(values, np.cumsum([psd.size for psd in self.psds[:-1]], dtype=int), axis=-1)

    def powers_in_time(self) -> Iterator[tuple[Term, Array, Array]]:
        """Yield each term, with the signal's and the wavelets' squared SNR in each sample."""
        both = np.sqrt(self.weights) * [self.seen, self.wavelets]
        for term, own in zip(self.likelihood.terms, self.by_term(both), strict=True):
            grid = term.spectrum
            signal, wavelets = np.fft.irfft(grid.from_zero(own), grid.n) ** 2 * grid.n / 2
            yield term, signal, wavelets

    def rivals(self) -> tuple[float, float] | None:
        """Return the SNRs of the wavelets that lie on the signal, and of that, if both matter."""
        squares = np.zeros(2)
        for _, signal, wavelets in self.powers_in_time():
            first, last = energy_points(signal, SPAN)
            squares += wavelets[first : last + 1].sum(), signal.sum()
        on_it, own = np.sqrt(squares)
        return (on_it, own) if min(on_it, own) > SEEN and on_it > RIVAL * own else None

    def as_they_came(self, spans: Spans) -> list[Term]:
        """Return the data, less the wavelets outside the spans, which all hypotheses share."""
        each = enumerate(self.by_term(self.cleaned))
        return [self._term(j, data, spans.get(j)) for j, data in each]

    def slid(self, slide: Slide, spans: Spans) -> list[Term]:
        """Return the same of other windows, which are moved to the event's place."""
        terms = []
        for j, noise in enumerate(self.samples.innovations):
            term = self._term(j, noise, self.moved(spans, slide).get(j))
            data = term.coefficients[term.spectrum.band]
            terms.append(with_data(term, data * delays(term.spectrum, -slide.get(j, 0.0))))
        return terms

    def moved(self, spans: Spans, slide: Slide) -> Spans:
        """Return the spans in the windows of this slide."""
        durations = [term.spectrum.duration for term in self.likelihood.terms]
        return {j: span + slide[j] / durations[j] for j, span in spans.items() if slide.get(j)}

    def is_contested(self, spans: Spans) -> bool:
        """Return whether most draws have a wavelet within these spans."""
        counts = []
        for j in spans.keys() & self.transients.keys():
            times = self.samples.draws[self.transients[j]]["time"]
            first, last = spans[j] * self.likelihood.terms[j].spectrum.duration
            is_within = (first <= times.values) & (times.values <= last)
            counts.append(np.bincount(times.owners, is_within, len(times)))
        return bool(counts and np.mean(np.any(counts, axis=0)) > 0.5)

    def _term(self, j: int, data: Array, span: Array | None) -> Term:
        if span is not None and j in self.transients:
            own = self.transients[j]
            data = data + own.mean_within(self.samples.draws[own], span)
        return with_data(self.likelihood.terms[j], data)


class BasisVerdicts:
    """On a basis, as the envelopes leave it. Its first so many vectors say when it lies."""

    def __init__(self, means: Means, family: Family, leading: int | None) -> None:
        self.means = means
        self.family = family
        self.is_closed = isinstance(family, FourierBasis)  # whether its evidence has a closed form
        spans = {j: self._span(j, leading) for j in means.transients}
        self.spans = {j: span for j, span in spans.items() if span[0] < span[1]}
        self._scans: dict[tuple[int, float], Array] = {}  # of the background, by term and lag

    @property
    def is_contested(self) -> bool:
        return self.means.is_contested(self.spans)

    def is_refuted(self, detectors: int) -> bool:
        """Return whether wavelets lie on a signal that is plainly not there.

        The two then cancel each other along a ridge, which chains would take very long to explore.
        """
        if detectors == 1 or not self.is_contested:
            return False
        odds = self.log_coherence_odds(detectors)
        return odds.value + 2 * odds.error < REFUTED

    def log_bayes_factor(self, prior: CoefficientPrior) -> float:
        """Weigh a signal against noise alone, from draws of the PSDs: 1 / B = E[1 / B(PSDs)].

        The data keep the wavelets or not, whichever leaves less evidence of a signal.
        """
        means = self.means
        both = [means.cleaned, means.cleaned + means.wavelets][: 2 if means.transients else 1]
        at_means = [self.family.evidence(data, means.weights, prior) for data in both]
        # An envelope trades a factor with the PSD, so single draws of it do not go with mean data.
        if not means.likelihood.is_diagonal or not self.is_closed:
            return min(at_means)
        data = both[np.argmin(at_means)]
        drawn = (weights_of(means.likelihood.terms, p) for p in zip(*means.psd_draws, strict=True))
        fixed = [self.family.evidence(data, weights, prior) for weights in drawn]
        return -float(log_mean_exp(-np.array(fixed)))

    def log_coherence_odds(self, detectors: int) -> Estimate:
        hypotheses = self._hypotheses(self.means.as_they_came(self.spans))
        return hypotheses.log_odds(detectors, self.means.rng)

    def statistics(self, background: Background) -> Array:
        """Return the log Bayes factor of a signal, with wavelets integrated out on both sides.

        It is at the event, and then in each slide. Where the chains have no wavelet, they change
        next to nothing, and it is found without them.
        """
        means = self.means
        if self.spans:
            found = [self._hypotheses(means.as_they_came(self.spans)).log_bayes_factor(means.rng)]
        elif not self.is_closed:
            found = [self.family.evidence(means.cleaned, means.weights)]
        else:
            found = [self._evidence([self._scan(means.cleaned * means.weights)])]
        return np.array([*found, *map(self._in_background, background)])

    def _in_background(self, slide: Slide) -> float:
        means = self.means
        if means.is_contested(means.moved(self.spans, slide)):
            return self._hypotheses(means.slid(slide, self.spans)).log_bayes_factor(means.rng)
        lags = [(j, slide.get(j, 0.0)) for j in range(len(means.psds))]
        if not self.is_closed:
            data = np.sum([self._alone(*each) for each in lags], axis=0)
            return self.family.evidence(data, means.weights)
        for each in set(lags) - self._scans.keys():
            self._scans[each] = self._scan(self._alone(*each) * means.weights).astype(np.float32)
        return self._evidence([self._scans[each] for each in lags])

    def _alone(self, j: int, lag: float) -> Array:
        """Return term j's noise from so much later, with zeros in the other terms."""
        data = np.zeros_like(self.means.noise)
        spectrum = self.means.likelihood.terms[j].spectrum
        self.means.by_term(data)[j][:] = self.means.samples.innovations[j] * delays(spectrum, -lag)
        return data

    @cached_property
    def _marginal(self) -> Marginal:
        gram = self.family.gram(self.means.weights)
        return Marginal(gram, CoefficientPrior.shrinking(gram))

    def _scan(self, weighted: Array) -> Array:
        basis = self.family.anywhere
        cells = max(FEWEST_CELLS, basis.cells // COARSER)
        return self._marginal.rotation @ basis.scan(weighted, cells)

    def _evidence(self, scans: Sequence[Array]) -> float:
        terms = self._marginal.terms(np.sum(scans, axis=0, dtype=float))
        return float(log_mean_exp(terms) + np.log(len(terms)))

    def _hypotheses(self, terms: Sequence[Term]) -> BasisHypotheses:
        glitches = {}
        for j, span in self.spans.items():
            own = self.means.transients[j]
            glitches[j] = Wavelets(own.prior._replace(span=span), own.places_within(span))
        return BasisHypotheses(terms, self.means.psds, glitches, self.family)

    def _span(self, j: int, leading: int | None) -> Array:
        basis = self.family.anywhere
        spectrum = basis.spectra[j]
        low, *_, high = marks(basis, j, self.means.weights, leading)
        reach = basis.window * spectrum.sample_rate + MARGIN if high else 0
        span = np.array([low - reach, high + reach]) / spectrum.n
        return span.clip(*self.means.transients[j].prior.span)


class BurstVerdicts:
    """On shared wavelets. The scouts' hypotheses are weighed again, under the posterior's PSDs."""

    def __init__(self, means: Means, scouted: BurstHypotheses) -> None:
        self.means = means
        self.spans = {j: own.prior.span for j, own in scouted.glitches.items()}
        self.hypotheses = replace(scouted, terms=means.as_they_came(self.spans), psds=means.psds)

    def log_bayes_factor(self) -> float:
        """Weigh a signal against noise alone, on the data that leave less evidence of it."""
        each = [replace(self.hypotheses, terms=self.means.as_they_came({}))]
        if self.means.overlap < -HARMLESS_OVERLAP:
            each.append(self.hypotheses)
        return min(own.log_bayes_factor(self.means.rng) for own in each)

    def log_coherence_odds(self) -> Estimate:
        return self._odds

    def statistics(self, background: Background) -> Array:
        """Return the log odds of a signal, at the event and then in each slide."""
        slid = (self.means.slid(slide, self.spans) for slide in background)
        others = (self._odds_of(replace(self.hypotheses, terms=terms)) for terms in slid)
        return np.array([each.value for each in (self._odds, *others)])

    @cached_property
    def _odds(self) -> Estimate:
        return self._odds_of(self.hypotheses)

    def _odds_of(self, hypotheses: BurstHypotheses) -> Estimate:
        """In one detector nothing tells a signal from a glitch, so it is weighed against noise."""
        if len(hypotheses.terms) == 1:
            hypotheses = replace(hypotheses, glitches={})
        return hypotheses.log_odds(self.means.rng)
