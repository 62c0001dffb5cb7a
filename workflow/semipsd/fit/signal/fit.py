"""The joint fit of a signal that has a model, and of its noise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from semipsd.audit.undoing import audited
from semipsd.components.completed import Completed
from semipsd.components.envelope.component import Envelope
from semipsd.components.envelope.part import Levels
from semipsd.components.signal.basis import weights_of
from semipsd.components.signal.coefficients import CoefficientPrior
from semipsd.components.signal.component import Signal
from semipsd.core.arrays import Array, runs
from semipsd.core.draws import Draws
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.fit.signal.background import Background, lags_of, marks
from semipsd.fit.signal.leftover import Leftover, seek_leftover
from semipsd.fit.signal.model import SignalModel
from semipsd.fit.signal.network import Response, Sites, check_window, detector_names, share_notes
from semipsd.fit.signal.posterior import SignalPosterior
from semipsd.fit.signal.verdicts import BasisVerdicts, BurstVerdicts, Means, without_signal
from semipsd.fit.terms import term_posteriors
from semipsd.mcmc.driver import Samples, one_blas_thread
from semipsd.mcmc.model import sample
from semipsd.mcmc.progress import Progress, progress_report
from semipsd.posterior.tree import Refutation
from semipsd.select.condition import check_overlap, checked, condition
from semipsd.select.draft import Draft
from semipsd.select.envelope.search import WORTH_DIVIDING
from semipsd.select.segment import Segment
from semipsd.select.signal import take_louder_glitches

HARMLESS_GAP = 8  # so few lost samples hide no signal


def fit_signal(
    network: Sequence[Series],
    model: SignalModel,
    settings: Settings,
    responses: Sequence[Response] = (Response(),),
    background: int = 0,
    complete: bool = False,
) -> SignalPosterior:
    """Fit a signal in a network. Where its direction is sought, the responses are the default.

    To `complete` the model is to let shared wavelets take what it leaves, if that is coherent.
    """
    names = detector_names(network)
    check_overlap(names, network, "detectors' data")
    settings.check_memory(max(map(len, network)))
    detectors = _detectors(network, model, responses, settings)
    with progress_report(settings, 1) as progress:
        problem = _Problem(model, names, responses, background, complete, settings)
        fit = partial(problem.sampled, progress)
        return audited([*chain(*detectors)], fit, lambda posterior: posterior.noise)


@dataclass(frozen=True)
class _Problem:
    """All that a fit is given, but for its segments. Those go by detector, and then in order."""

    model: SignalModel
    names: list[str]  # of the detectors
    responses: Sequence[Response]
    background: int
    complete: bool
    settings: Settings

    def sampled(
        self, progress: Progress, segments: Sequence[Segment], fails: Refutation
    ) -> SignalPosterior:
        settings = self.settings
        with one_blas_thread():
            leftover = None
            if self.complete and len(self.names) > 1:
                sites = self.model.sites or Sites.responding(self.responses)
                trial = self.model.signal(segments, self.responses)
                segments, leftover = seek_leftover(trial, self.model, sites, segments, settings)
            draft = Draft(segments, settings)
            signal = self.model.signal(segments, self.responses)
            whole = Completed(signal, leftover.burst) if leftover else signal
            if leftover:
                leftover.burst.place_in(draft.likelihood)
            take_louder_glitches(draft, signal)
            draft.pilot(whole)
            draft.seek_envelopes()
            model = self.model.narrowed(signal, draft, self.responses)
            background = self._background(signal, draft) if self.background else None
            joint = draft.model()

            def posterior_of(samples: Samples) -> SignalPosterior:
                draws, wavelets = self._in_users_terms(samples.draws[whole], leftover)
                return model.posterior(
                    segments[0].series,
                    draws=draws,
                    wavelets=wavelets,
                    responses=None if model.sites else np.array(self.responses, float),
                    arrival=model.arrival,
                    window=model.window,
                    noise=term_posteriors(draft, joint, samples),
                    detectors=self.names,
                    warnings=[*_unlevelled(samples, len(segments))],
                )

            def verdicts_of(samples: Samples) -> BasisVerdicts:
                means = Means(joint, samples, draft.transients, whole)
                family = model.family_after(signal.steadied(samples.last), samples.draws[whole])
                return BasisVerdicts(means, family, model.leading)

            def is_refuted(posterior: SignalPosterior, samples: Samples) -> bool:
                if fails(posterior, samples):
                    return True
                return not leftover and verdicts_of(samples).is_refuted(len(self.names))

            run = settings.threads, progress, is_refuted
            posterior, samples = sample(joint, settings.schedule, posterior_of, *run)
            verdicts = verdicts_of(samples)
            self._judge(posterior, verdicts, signal.prior, leftover, background)
            model.finish(posterior, segments[0].series, verdicts.means)

        if posterior.is_unrelated and (leftover or verdicts.is_contested):
            without_signal(posterior, segments, settings, progress)
        return posterior

    def _background(self, signal: Signal, draft: Draft) -> Background:
        basis = signal.steadied(draft.likelihood).anywhere
        rough = weights_of(draft.likelihood.terms, draft.likelihood.psds)
        count = self.settings.segments
        lags = {}
        for d, response in enumerate(self.responses):
            own = draft.segments[d * count :][:count]
            j = d * count + sum(s.start <= self.model.arrival + response.delay for s in own[1:])
            marked = marks(basis, j, rough, self.model.leading)
            lags[j] = lags_of(draft.segments[j], marked, basis.window, draft.segments[j].taper)
        return Background(lags, self.background)

    def _in_users_terms(
        self, draws: Draws, leftover: Leftover | None
    ) -> tuple[Draws, Draws | None]:
        """Return those of the basis and of any wavelets. The louder of them gives the `sky`."""
        draws, wavelets = leftover.apart(draws) if leftover else (draws, None)
        if not self.model.sites:
            return draws, wavelets
        variables = dict(draws.variables)
        variables["sky"] = self.model.sites.sky_of(variables.pop("direction"))
        if wavelets and np.median((wavelets["snr"] / draws["snr"]) ** 2) > 0.5:
            variables["sky"] = wavelets["sky"]
        return replace(draws, variables=variables), wavelets

    def _judge(
        self,
        posterior: SignalPosterior,
        verdicts: BasisVerdicts,
        prior: CoefficientPrior,
        leftover: Leftover | None,
        background: Background | None,
    ) -> None:
        """Fill in what is found once the chains have ended.

        Where the basis does not hold the signal, the odds are those of a signal with no model.
        """
        means = verdicts.means
        leading = posterior.basis.leading
        posterior.gram = verdicts.family.gram(means.weights)[:leading, :leading]
        posterior.discount(means.overlap)
        if self.model.has_evidence:
            posterior.log_bayes_factor = verdicts.log_bayes_factor(prior)
        if means.samples.schedule.interrupted and (means.transients or leftover):
            return  # The rest would take long.
        shared = BurstVerdicts(means, leftover.hypotheses) if leftover else None
        if shared and self.model.has_evidence:
            either: Array = np.array([posterior.log_bayes_factor, shared.log_bayes_factor()])
            posterior.log_bayes_factor = float(np.logaddexp(*either) - np.log(2))
        if len(self.names) > 1:
            detectors = len(self.names)
            odds = shared.log_coherence_odds() if shared else verdicts.log_coherence_odds(detectors)
            posterior.log_coherence_odds, posterior.log_coherence_odds_error = odds
        if background:
            posterior.statistics = verdicts.statistics(background)


def _unlevelled(samples: Samples, terms: int) -> Iterator[str]:
    """Warn of an envelope that matters, but is not in the likelihood."""
    for j in range(terms):
        levels = samples.parts(j).get(Envelope.name)
        if isinstance(levels, Levels) and not levels.divided:
            level = np.exp(np.median(levels.logs, axis=0))
            if np.mean(level**2) ** 2 < WORTH_DIVIDING * np.mean(level**4):
                yield (
                    "The noise's level changes, but could not be divided out (see the choices). So "
                    "the signal's band and significance are those for noise of the average level, "
                    f"though it reaches {level.max():.2g} times that: choose a steadier stretch."
                )
                return


def _detectors(
    network: Sequence[Series], model: SignalModel, responses: Sequence[Response], settings: Settings
) -> list[list[Segment]]:
    """Return each one's segments. They all carry the notes of the whole network."""
    network = [checked(each, settings) for each in network]
    pairs = zip(network, responses, strict=True)
    detectors = [
        condition(each, settings, model.typical_vectors(each, seen)) for each, seen in pairs
    ]
    share_notes([*chain(*detectors)])
    for own, response in zip(detectors, responses, strict=True):
        check_window(own[0].series, model.arrival + response.delay, model.window)
        _check_gaps(own, model.arrival + response.delay, model.reach)
        model.check_shifts(own, response)
    return detectors


def _check_gaps(segments: list[Segment], arrival: float, window: float) -> None:
    series = segments[0].series
    values = np.concatenate([segment.values for segment in segments])
    first, last = (
        round((arrival + side - series.start) * series.sample_rate) for side in (-window, window)
    )
    for low, high in runs(np.isnan(values)):
        if low <= first and last < high and high - low > HARMLESS_GAP:
            raise InputError(
                f"the signal is sought at {arrival:.14g}, inside a gap: the samples from "
                f"{series.when(low)} to {series.when(high)} are missing or gated"
            )
