"""The fit of a noise alone."""

from collections.abc import Callable
from dataclasses import replace

from semipsd.core.seeds import derive
from semipsd.core.series import Series
from semipsd.core.settings import Settings, segment_length
from semipsd.fit.conditioning.condition import Conditioned, condition
from semipsd.fit.joint.part import Part
from semipsd.fit.joint.posterior import NoisePosterior
from semipsd.fit.joint.progress import progress_bar
from semipsd.fit.joint.run import run_chains


def fit_noise(series: Series, settings: Settings) -> list[NoisePosterior]:
    """A posterior for each segment."""
    segment_length(len(series), settings.segments)
    settings.check_memory(len(series))
    data = condition(series, settings)
    with progress_bar(settings, len(data.segments)) as progress:
        return [_fit(data, index, settings, progress) for index in range(len(data.segments))]


def fit_segment(series: Series, settings: Settings, index: int) -> NoisePosterior:
    """One of `fit_noise`'s segments, draw for draw, as a job of its own."""
    return _fit(condition(series, settings), index, settings, lambda iterations: None)


def _fit(data: Conditioned, index: int, settings: Settings, progress: Callable) -> NoisePosterior:
    seed = derive(settings.schedule.seed, "segment", data.segments[index].first)
    schedule = replace(settings.schedule, seed=seed)
    (posterior,), _ = run_chains(
        [Part(data, index, settings, alone=True)], schedule, settings.threads, progress
    )
    return posterior
