"""The fit of a noise alone."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from semipsd.core.seeds import derive
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.core.spectra import Spectrum
from semipsd.fit.chains import run_chains
from semipsd.fit.conditioning import Segment, condition
from semipsd.fit.posterior import NoisePosterior
from semipsd.fit.progress import progress_bar
from semipsd.fit.reference import reference_psd
from semipsd.sampler.bernstein.model import Bernstein
from semipsd.sampler.chain import Draws, Sampler, Stretch
from semipsd.sampler.noise import NoiseModel
from semipsd.sampler.spline.model import Spline


def fit_noise(series: Series, settings: Settings) -> list[NoisePosterior]:
    """A posterior for each segment."""
    segments, notes = condition(series, settings)
    with progress_bar(settings, len(segments)) as progress:
        return [_fit(segment, settings, notes, progress) for segment in segments]


def fit_segment(series: Series, settings: Settings, index: int) -> NoisePosterior:
    """One of `fit_noise`'s segments, draw for draw, as a job of its own."""
    segments, notes = condition(series, settings)
    return _fit(segments[index], settings, notes, lambda iterations: None)


def _fit(
    segment: Segment, settings: Settings, notes: list[str], progress: Callable
) -> NoisePosterior:
    spectrum, schedule = segment.spectrum(), settings.schedule
    model = noise_model(spectrum, settings)
    own = replace(schedule, seed=derive(schedule.seed, "segment", segment.samples.start))
    unit = segment.series.time_unit

    def posteriors(draws: Draws) -> list[NoisePosterior]:
        ran = replace(draws.schedule, seed=schedule.seed)
        return [
            NoisePosterior(
                spectrum,
                model,
                draws.noise[0],
                draws.acceptance[0],
                ran,
                notes,
                unit,
                settings.gate,
            )
        ]

    sampler = Sampler([Stretch(spectrum, model)], None, settings.threads, progress)
    return run_chains(sampler, own, posteriors)[0][0]


def noise_model(spectrum: Spectrum, settings: Settings) -> NoiseModel:
    reference = reference_psd(settings.reference, spectrum.frequency)
    if settings.model == "bernstein":
        return Bernstein.of(spectrum, reference, settings.k_max, settings.degree_prior)
    return Spline.of(spectrum, reference, np.array(settings.lines, float))
