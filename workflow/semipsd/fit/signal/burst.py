"""The fit of a signal with no model, together with each detector's noise and glitches."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from semipsd.audit.undoing import audited
from semipsd.components.transients.prior import clearance
from semipsd.core.errors import InputError
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.fit.signal.background import Background, lags_of
from semipsd.fit.signal.network import check_window, detector_names, share_notes
from semipsd.fit.signal.posterior import BurstPosterior
from semipsd.fit.signal.scouting import Sought, obstacle, scouted, without_envelope
from semipsd.fit.signal.verdicts import BurstVerdicts, Means, without_signal
from semipsd.fit.terms import term_posteriors
from semipsd.mcmc.driver import Samples, one_blas_thread
from semipsd.mcmc.model import sample
from semipsd.mcmc.progress import Progress, progress_report
from semipsd.posterior.tree import Refutation
from semipsd.select.condition import check_overlap, checked, condition
from semipsd.select.draft import Draft
from semipsd.select.segment import Segment

MISSED = (
    "The odds favour one signal, but the chains took it for unrelated transients, so its waveform "
    "and its place on the sky mean nothing: fit again with transients=False."
)
DIVIDED = (
    "A transient with an SNR of {:.1f} lies on the signal, whose own is {:.1f}. It is taken for a "
    "glitch, but may be the signal's other polarisation: compare a fit with transients=False."
)


def fit_burst(
    network: Sequence[Series], sought: Sought, settings: Settings, background: int = 0
) -> BurstPosterior:
    """Fit wavelets that the detectors share, and that lie within the window."""
    names = detector_names(network)
    check_overlap(names, network, "detectors' data")
    settings.check_memory(max(map(len, network)))
    detectors = (condition(checked(each, settings), settings) for each in network)
    segments = [without_envelope(own[0]) for own in detectors]
    lacking = obstacle(segments, settings)
    if lacking:
        raise InputError(f"a signal with no model needs {lacking}")
    share_notes(segments)
    for segment, delay in zip(segments, sought.sites.delays, strict=True):
        check_window(segment.series, sought.arrival + delay, 0)
        _check_room(segment, sought.arrival + delay, sought.window)
    windows = _background(segments, sought, background) if background else None
    with progress_report(settings, 1) as progress, one_blas_thread():
        fit = partial(_sampled, names, sought, windows, settings, progress)
        return audited(segments, fit, lambda posterior: posterior.noise)


def _check_room(segment: Segment, arrival: float, window: float) -> None:
    margin = clearance(segment.term.spectrum)
    first = segment.start + margin
    last = segment.series.end - margin
    if not first - window < arrival < last + window or first >= last:
        raise InputError(
            f"the signal is sought too near an end, as wavelets keep {margin:.2g} s from the "
            "tapered ends: centre the stretch on it, or lengthen that"
        )


def _background(segments: Sequence[Segment], sought: Sought, count: int) -> Background:
    lags = {}
    for j, (segment, delay) in enumerate(zip(segments, sought.sites.delays, strict=True)):
        centre = round((sought.arrival + delay - segment.start) * segment.series.sample_rate)
        edge = clearance(segment.term.spectrum)
        lags[j] = lags_of(segment, np.full(4, centre), sought.reach, edge)
    return Background(lags, count)


def _sampled(
    names: list[str],
    sought: Sought,
    background: Background | None,
    settings: Settings,
    progress: Progress,
    segments: Sequence[Segment],
    is_refuted: Refutation,
) -> BurstPosterior:
    hypotheses = scouted(sought, segments, settings)
    # In one detector nothing tells a signal from a glitch, so the signal starts with it all.
    contested = [j for j, each in enumerate(segments) if each.transients and len(segments) > 1]
    glitches = {j: hypotheses.glitches[j] for j in contested}
    burst = replace(hypotheses, glitches=glitches).likeliest(stream(0, "burst"))

    draft = Draft(segments, settings)
    burst.place_in(draft.likelihood)
    draft.pilot(burst)
    model = draft.model()

    def posterior_of(samples: Samples) -> BurstPosterior:
        return BurstPosterior(
            draws=sought.in_users_terms(samples.draws[burst], burst),
            arrival=sought.arrival,
            window=sought.window,
            noise=term_posteriors(draft, model, samples),
            detectors=names,
            warnings=[],
        )

    run = settings.threads, progress, is_refuted
    posterior, samples = sample(model, settings.schedule, posterior_of, *run)
    if samples.schedule.interrupted:
        return posterior
    verdicts = BurstVerdicts(Means(model, samples, draft.transients, burst), hypotheses)
    posterior.discount(verdicts.means.overlap)
    posterior.log_bayes_factor = verdicts.log_bayes_factor()
    if len(names) > 1:
        odds = verdicts.log_coherence_odds()
        posterior.log_coherence_odds, posterior.log_coherence_odds_error = odds
    if background:
        posterior.statistics = verdicts.statistics(background)

    rivals = verdicts.means.rivals()
    if posterior.is_unrelated and posterior.is_present:
        without_signal(posterior, segments, settings, progress)
    elif (posterior.log_coherence_odds or 0) > 1 and not posterior.is_present:
        posterior.warnings.append(MISSED)
    elif rivals and sought.sites.polarisations > 1:
        posterior.warnings.append(DIVIDED.format(*rivals))
    return posterior
