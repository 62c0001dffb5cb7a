"""The fit of a signal with no model, together with each detector's noise and glitches."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from semipsd.audit.undoing import audited
from semipsd.components.sky import Network
from semipsd.components.transients.burst import Burst
from semipsd.components.transients.component import PURSUIT_SNR
from semipsd.components.transients.detectors import Detectors
from semipsd.components.transients.prior import LEAST_SNR, LOG_SNR, TIME, WaveletPrior, clearance
from semipsd.components.transients.search import find_candidates, with_lines
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.errors import InputError
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.fit.signal.hypotheses import BurstHypotheses, Wavelets, with_data
from semipsd.fit.signal.network import Sites, check_window, detector_names, share_notes
from semipsd.fit.signal.posterior import BurstPosterior
from semipsd.fit.signal.verdicts import psd_draws, without_signal
from semipsd.fit.terms import term_posteriors
from semipsd.likelihood.likelihood import Term
from semipsd.mcmc.driver import Samples, one_blas_thread
from semipsd.mcmc.model import Model, sample
from semipsd.mcmc.progress import Progress, progress_report
from semipsd.select.condition import check_overlap, checked, condition
from semipsd.select.draft import Draft
from semipsd.select.segment import Segment

LONE = (
    2  # times the SNR of the loudest wavelet in another detector, if that stands out of its noise
)
HARMLESS_OVERLAP = 0.5  # It is about what glitches add to the log Bayes factor by cancelling.
MISSED = (
    "The odds favour one signal, but the chains took it for unrelated transients, so its waveform "
    "and its place on the sky mean nothing: fit again with transients=False."
)


class _Problem(NamedTuple):
    """All that a fit is given, but for its segments."""

    names: list[str]
    sites: Sites
    arrival: float
    window: float


def fit_burst(
    network: Sequence[Series], sites: Sites, arrival: float, window: float, settings: Settings
) -> BurstPosterior:
    """Fit wavelets that the detectors share, and that lie within the window."""
    names = detector_names(network)
    check_overlap(names, network, "detectors' data")
    settings.check_memory(max(map(len, network)))
    if settings.segments > 1 or settings.envelope:
        raise InputError("a signal with no model goes with no segments and no envelope")
    segments = [_segment(checked(each, settings), settings) for each in network]
    share_notes(segments)
    for segment, delay in zip(segments, sites.delays, strict=True):
        check_window(segment.series, arrival + delay, 0)
        _check_room(segment, arrival + delay, window)
    sizes = {(segment.size, segment.series.sample_rate) for segment in segments}
    if len(sizes) > 1:
        listed = " and ".join(f"{size:,} samples at {rate:g} Hz" for size, rate in sorted(sizes))
        raise InputError(f"a signal with no model needs stretches that are alike, not {listed}")
    with progress_report(settings, 1) as progress, one_blas_thread():
        fit = partial(_sampled, _Problem(names, sites, arrival, window), settings, progress)
        return audited(segments, fit, lambda posterior: posterior.noise)


def _segment(series: Series, settings: Settings) -> Segment:
    (segment,) = condition(series, settings)
    if segment.envelope is None:
        reason = "No envelope is fitted, as it would take a signal with no model for a loud spell."
        segment.log.announce("envelope", False, reason, None)
    return replace(segment, with_signal=True, envelope=False)


def _check_room(segment: Segment, arrival: float, window: float) -> None:
    margin = clearance(segment.term.spectrum)
    first = segment.start + margin
    last = segment.series.end - margin
    if not first - window < arrival < last + window or first >= last:
        raise InputError(
            f"the signal is sought too near an end, as wavelets keep {margin:.2g} s from the "
            "tapered ends: centre the stretch on it, or lengthen that"
        )


def _sampled(
    problem: _Problem, settings: Settings, progress: Progress, segments: Sequence[Segment]
) -> BurstPosterior:
    scouted = _scouted(problem, segments, settings)
    # In one detector nothing tells a signal from a glitch, so the signal starts with it all.
    contested = [j for j, each in enumerate(segments) if each.transients and len(segments) > 1]
    glitches = {j: scouted.glitches[j] for j in contested}
    burst = replace(scouted, glitches=glitches).likeliest(stream(0, "burst"))

    draft = Draft(segments, settings)
    burst.place_in(draft.likelihood)
    draft.pilot(burst)
    model = draft.model()

    def posterior_of(samples: Samples) -> BurstPosterior:
        return BurstPosterior(
            draws=_on_the_users_terms(samples.draws[burst], burst, problem),
            arrival=problem.arrival,
            window=problem.window,
            noise=term_posteriors(draft, model, samples),
            detectors=problem.names,
            warnings=[],
        )

    posterior, samples = sample(model, settings.schedule, posterior_of, settings.threads, progress)
    if samples.schedule.interrupted:
        return posterior
    _judge(posterior, scouted, draft, model, samples, burst)
    if posterior.is_unrelated and posterior.is_present:
        without_signal(posterior, segments, settings, progress)
    elif posterior.is_coherent and not posterior.is_present:
        posterior.warnings.append(MISSED)
    return posterior


def _scouted(problem: _Problem, segments: Sequence[Segment], settings: Settings) -> BurstHypotheses:
    """Return the hypotheses under rough PSDs, which each detector's own wavelets keep clean.

    The reference detector is the one with the loudest wavelet.
    """
    scout = Draft([replace(each, transients=True) for each in segments], settings)
    scout.pilot()
    likelihood = scout.likelihood
    sites = problem.sites
    centres = problem.arrival + sites.delays - [segment.start for segment in segments]
    reach = (problem.window + sites.furthest) * np.array([-1, 1])
    duration = segments[0].term.spectrum.duration

    terms = []
    glitches = {}
    for j, own in scout.transients.items():
        span = ((centres[j] + reach) / duration).clip(*own.prior.span)
        glitches[j] = Wavelets(own.prior._replace(span=span), own.places_within(span))
        within = own.mean_within(Draws.single(own.draw()), span)
        terms.append(with_data(segments[j].term, likelihood.noise(j) + within))
    psds = [with_lines(likelihood.noise(j), psd) for j, psd in enumerate(likelihood.psds)]
    weights = [term.band_counts / psd for term, psd in zip(terms, psds, strict=True)]
    loudest = np.array([*map(_loudest_snr, terms, weights, glitches.values())])
    shares = np.array([each.sum() for each in weights]) / np.concatenate(weights).sum()
    network = Network(sites.positions, sites.tensors, shares, int(loudest.argmax()), sites.is_free)
    second = np.sort(loudest)[-2] if loudest.size > 1 else np.inf
    lone_snr = LONE * second if second > PURSUIT_SNR else PURSUIT_SNR

    offsets = centres - centres[network.reference]
    detectors = Detectors(terms, network, offsets)
    prior = WaveletPrior.of(detectors.whole, segments[0].n)
    prior = prior._replace(span=glitches[network.reference].prior.span)
    time = np.eye(LOG_SNR + 1)[TIME] / duration
    hints = np.vstack([own.hints - offsets[j] * time for j, own in glitches.items()])
    shared = [Wavelets(prior, hints)] * sites.polarisations
    return BurstHypotheses(terms, psds, glitches, detectors, shared, lone_snr)


def _loudest_snr(term: Term, weights: Array, wavelets: Wavelets) -> float:
    spectrum = replace(term.spectrum, coefficients=term.coefficients[term.spectrum.band])
    candidates = find_candidates(spectrum, weights, wavelets.prior)
    return float(np.exp(candidates[:, LOG_SNR]).max(initial=LEAST_SNR))


def _judge(
    posterior: BurstPosterior,
    scouted: BurstHypotheses,
    draft: Draft,
    model: Model,
    samples: Samples,
    burst: Burst,
) -> None:
    """Weigh the hypotheses again, under the posterior's PSDs."""
    psds = [each.mean(axis=0) for each in psd_draws(model, samples)]
    cleaned = []
    as_they_came = []
    overlap = 0.0
    for j, seen in enumerate(burst.detectors.in_terms(samples.means[burst]["seen"])):
        term = model.likelihood.terms[j]
        own = draft.transients.get(j)
        glitches = own.mean_within(samples.draws[own], scouted.glitches[j].prior.span) if own else 0
        cleaned.append(with_data(term, samples.innovations[j] + seen))
        as_they_came.append(with_data(term, samples.innovations[j] + seen + glitches))
        overlap += 2 * np.vdot(glitches * term.band_counts / psds[j], seen).real
    posterior.discount(overlap)

    rng = stream(samples.schedule.seed, "hypotheses")
    doubted = [as_they_came] if overlap < -HARMLESS_OVERLAP else []
    both = (replace(scouted, terms=terms, psds=psds) for terms in (cleaned, *doubted))
    posterior.log_bayes_factor = min(each.log_bayes_factor(rng) for each in both)
    if len(psds) > 1:
        odds = replace(scouted, terms=as_they_came, psds=psds).log_odds(rng)
        posterior.log_coherence_odds, posterior.log_coherence_odds_error = odds


def _on_the_users_terms(draws: Draws, burst: Burst, problem: _Problem) -> Draws:
    """Replace the view by the `sky`, and the centre by the `shift` from the expected arrival."""
    variables = dict(draws.variables)
    direction: Array = variables.pop("view")[:, :3]
    sites = problem.sites
    reference = burst.detectors.network.reference
    delay = sites.delays[reference] - direction @ sites.positions[reference]
    shift = burst.detectors.grid.start - problem.arrival + variables.pop("centre") - delay
    variables["shift"] = np.where(draws["time"].lengths, shift, 0.0)
    if sites.is_free:
        x, y, z = direction.T
        right_ascension = (np.arctan2(y, x) + sites.sidereal_time) % (2 * np.pi)
        variables["sky"] = np.column_stack([right_ascension, np.arcsin(z.clip(-1, 1))])
    return Draws(variables)
