"""The fit of a noise alone, in which each segment is a model of its own."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace

from semipsd.audit.undoing import audited
from semipsd.components.component import Component
from semipsd.core.choices import Log
from semipsd.core.seeds import derive
from semipsd.core.series import Series
from semipsd.core.settings import Settings, segment_length
from semipsd.fit.terms import term_posteriors
from semipsd.mcmc.driver import Samples, one_blas_thread
from semipsd.mcmc.model import sample
from semipsd.mcmc.progress import Progress, progress_report
from semipsd.posterior.noise import NoisePosterior
from semipsd.posterior.tree import Refutation
from semipsd.select.blow import for_a_blow
from semipsd.select.condition import checked, condition
from semipsd.select.draft import Draft
from semipsd.select.segment import Segment


def fit_noise(series: Series, settings: Settings) -> list[NoisePosterior]:
    """Return a posterior for each segment."""
    segment_length(len(series), settings.segments)
    settings.check_memory(len(series))
    with progress_report(settings, settings.segments) as progress, one_blas_thread():
        segments = _segments(series, settings)
        return [fit_one(segment, settings, progress) for segment in segments]


def fit_segment(series: Series, settings: Settings, index: int) -> NoisePosterior:
    """Return one of `fit_noise`'s segments, draw for draw, as a job of its own."""
    with one_blas_thread():
        segment = _segments(series, settings)[index]
        return fit_one(segment, settings, Progress())


def fit_one(
    segment: Segment, settings: Settings, progress: Progress, *components: Component
) -> NoisePosterior:
    """Fit one segment, with any further components."""

    def fit(segments: Sequence[Segment], is_refuted: Refutation) -> NoisePosterior:
        return _sampled(segments[0], settings, progress, components, is_refuted)

    return audited([segment], fit, lambda posterior: [posterior])


def _segments(series: Series, settings: Settings) -> list[Segment]:
    series = checked(series, settings)
    log = Log()
    return condition(series, for_a_blow([series], settings, log), log=log)


def _sampled(
    segment: Segment,
    settings: Settings,
    progress: Progress,
    components: Sequence[Component],
    is_refuted: Refutation,
) -> NoisePosterior:
    """Its seed goes by its place in the series."""
    draft = Draft([segment], settings)
    draft.pilot(*deepcopy(components))  # The pilot changes them.
    draft.seek_envelopes()
    model = draft.model()
    seed = derive(settings.schedule.seed, "segment", segment.first)

    def posterior_of(samples: Samples) -> NoisePosterior:
        return term_posteriors(draft, model, samples)[0]

    schedule = replace(settings.schedule, seed=seed)
    return sample(model, schedule, posterior_of, settings.threads, progress, is_refuted)[0]
