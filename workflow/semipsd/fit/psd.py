"""The fit of a noise alone, in which each segment is a model of its own."""

from dataclasses import replace

from semipsd.core.seeds import derive
from semipsd.core.series import Series
from semipsd.core.settings import Settings, segment_length
from semipsd.fit.conditioning.condition import checked, condition
from semipsd.fit.conditioning.segment import Segment
from semipsd.fit.joint.model import JointModel
from semipsd.fit.joint.posterior import NoisePosterior
from semipsd.fit.joint.progress import Progress, progress_report
from semipsd.mcmc.driver import one_blas_thread


def fit_noise(series: Series, settings: Settings) -> list[NoisePosterior]:
    """A posterior for each segment."""
    segment_length(len(series), settings.segments)
    settings.check_memory(len(series))
    with progress_report(settings, settings.segments) as progress, one_blas_thread():
        segments = condition(checked(series, settings), settings, alone=True)
        return [fit_one(segment, settings, progress) for segment in segments]


def fit_segment(series: Series, settings: Settings, index: int) -> NoisePosterior:
    """One of `fit_noise`'s segments, draw for draw, as a job of its own."""
    with one_blas_thread():
        segment = condition(checked(series, settings), settings, alone=True)[index]
        return fit_one(segment, settings, lambda iterations: None)


def fit_one(segment: Segment, settings: Settings, progress: Progress) -> NoisePosterior:
    model = JointModel([segment], settings)
    seed = derive(settings.schedule.seed, "segment", segment.first)
    model.pilot()
    model.seek_envelopes()
    return model.run(replace(settings.schedule, seed=seed), progress).noise[0]
