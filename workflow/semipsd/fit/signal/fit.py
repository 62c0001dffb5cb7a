"""The joint fit of a signal and its noise."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from semipsd.audit.undoing import audited
from semipsd.components.envelope.component import Envelope
from semipsd.components.envelope.part import Levels
from semipsd.components.signal.basis import FourierBasis, weights_of
from semipsd.components.signal.coefficients import CoefficientPrior
from semipsd.components.signal.component import Signal
from semipsd.core.arrays import runs
from semipsd.core.basis import Basis
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.fit.signal.model import SignalModel
from semipsd.fit.signal.network import Response, check_window, detector_names, share_notes
from semipsd.fit.signal.posterior import SignalPosterior
from semipsd.fit.signal.significance import Search
from semipsd.fit.signal.verdicts import Verdicts, without_signal
from semipsd.fit.terms import term_posteriors
from semipsd.likelihood.likelihood import Likelihood
from semipsd.mcmc.driver import Samples, one_blas_thread
from semipsd.mcmc.model import sample
from semipsd.mcmc.progress import Progress, progress_report
from semipsd.select.condition import check_overlap, checked, condition
from semipsd.select.draft import Draft
from semipsd.select.envelope.search import WORTH_DIVIDING
from semipsd.select.segment import Segment
from semipsd.select.signal import by_information, count_seen, take_louder_glitches

HARMLESS_GAP = 8  # so few lost samples hide no signal


def fit_signal(
    network: Sequence[Series],
    basis: Basis,
    arrival: float,
    settings: Settings,
    window: float = 0.0,
    shrink: bool = False,
    responses: Sequence[Response] = (Response(),),
    cross: Basis | None = None,
    background: int = 0,
) -> SignalPosterior:
    """Fit a signal in a network. `cross` has the cross polarisation of each of its vectors."""
    names = detector_names(network)
    check_overlap(names, network, "detectors' data")
    settings.check_memory(max(map(len, network)))
    model = SignalModel(basis, cross, arrival, window)
    detectors = _detectors(network, model.first(basis.leading), responses, settings)
    with progress_report(settings, 1) as progress:
        problem = _Problem(basis, model, names, responses, shrink, background)
        fit = partial(_sampled, problem, settings, progress)
        return audited([*chain(*detectors)], fit, lambda posterior: posterior.noise)


class _Problem(NamedTuple):
    """All that a fit is given, but for its segments."""

    basis: Basis
    model: SignalModel
    names: list[str]  # of the detectors
    responses: Sequence[Response]
    shrink: bool
    background: int


def _sampled(
    problem: _Problem, settings: Settings, progress: Progress, segments: Sequence[Segment]
) -> SignalPosterior:
    """The segments are by detector, and then in order."""
    basis, model, names, responses, shrink, background = problem
    leading = basis.leading
    count = settings.segments
    detectors = [[*segments[first : first + count]] for first in range(0, len(segments), count)]
    seen_by = [response for response in responses for _ in range(settings.segments)]

    draft = Draft(segments, settings)
    prior = CoefficientPrior(0 if shrink else leading, np.ones(1))
    signal = Signal(model.fourier_basis(segments, seen_by), prior, leading)
    with one_blas_thread():
        take_louder_glitches(draft, signal)
        draft.pilot(signal)
        draft.seek_envelopes()
        rough = weights_of(draft.likelihood.terms, draft.likelihood.psds)
        gram = _steady_basis(signal, draft.likelihood).gram(rough)
        if basis.remainder:
            model = model.mixed(by_information(gram, leading))
            seen = count_seen(gram, leading, signal.variance, draft.logs)
            signal.basis = model.first(leading + seen).fourier_basis(segments, seen_by)
        steady_basis = _steady_basis(signal, draft.likelihood)
        if shrink:
            signal.prior = CoefficientPrior.shrinking(steady_basis.gram(rough))
        search = None
        if background:
            search = Search(steady_basis, detectors, model, responses, rough, background)
        joint = draft.model()
        plus, cross = model.on_samples(segments[0].series)

        def posterior_of(samples: Samples) -> SignalPosterior:
            return SignalPosterior(
                draws=samples.draws[signal],
                basis=plus,
                cross=cross,
                responses=np.array(responses, float),
                arrival=model.arrival,
                window=model.window,
                noise=term_posteriors(draft, joint, samples),
                detectors=names,
                snr_excess=2.0 * signal.prior.flat,
                ranges={k: [np.nanmin(v), np.nanmax(v)] for k, v in basis.parameters.items()},
                warnings=[*_unlevelled(samples, len(segments))],
            )

        posterior, samples = sample(
            joint, settings.schedule, posterior_of, settings.threads, progress
        )

        steady_basis = _steady_basis(signal, samples.last)
        verdicts = Verdicts(joint, samples, signal, steady_basis, draft.transients)
        _judge(posterior, verdicts, shrink, search)

    if posterior.is_unrelated and verdicts.is_contested:
        without_signal(posterior, segments, settings, progress)
    return posterior


def _judge(
    posterior: SignalPosterior, verdicts: Verdicts, shrink: bool, search: Search | None
) -> None:
    """Fill in what is found once the chains have ended."""
    leading = posterior.basis.leading
    posterior.gram = verdicts.basis.gram(verdicts.weights)[:leading, :leading]
    posterior.discount(verdicts.overlap)
    if shrink:
        posterior.log_bayes_factor = verdicts.log_bayes_factor()
    if search:
        posterior.statistics = verdicts.statistics(search)
    detectors = len(posterior.detectors)
    is_too_slow = verdicts.samples.schedule.interrupted and verdicts.transients
    if detectors > 1 and not is_too_slow:
        odds = verdicts.log_coherence_odds(detectors)
        posterior.log_coherence_odds, posterior.log_coherence_odds_error = odds


def _steady_basis(signal: Signal, likelihood: Likelihood) -> FourierBasis:
    """Return the basis that goes with the innovations, at the pilot's arrival."""
    return (
        signal.basis if likelihood.is_diagonal else signal.basis.steadied(likelihood, signal.delay)
    )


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
    detectors = [condition(each, settings, model.at_detector(each, seen)) for each, seen in pairs]
    share_notes([*chain(*detectors)])
    for own, response in zip(detectors, responses, strict=True):
        check_window(own[0].series, model.arrival + response.delay, model.window)
        _check_gaps(own, model.arrival + response.delay, model.window)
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
