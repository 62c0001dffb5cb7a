"""A segment as the sampler takes it, and its posterior from what the sampler returns."""

from dataclasses import replace

import numpy as np

from semipsd.core.arrays import Array, runs
from semipsd.core.settings import Settings
from semipsd.core.spectra import Spectrum
from semipsd.fit.conditioning.condition import Conditioned
from semipsd.fit.joint.posterior import NoisePosterior
from semipsd.fit.joint.reference import reference_psd
from semipsd.sampler.bernstein.model import Bernstein
from semipsd.sampler.chain import Draws, Stretch
from semipsd.sampler.noise import NoiseModel, NoiseShape
from semipsd.sampler.spline.model import Spline


class Part:
    def __init__(
        self,
        data: Conditioned,
        index: int,
        settings: Settings,
        with_signal: bool = False,
        alone: bool = False,
    ) -> None:
        """`alone` says that neither a signal nor another channel explains any of it."""
        self.data, self.segment, self.settings = data, data.segments[index], settings
        segment, gaps, weight = self.segment, None, self.segment.weight(with_signal)
        if segment.has_unknowns:
            gaps = segment.gaps(weight)
            self.grid = segment.spectrum(weight, segment.filled(gaps.expected().current))
            spectrum = segment.extended(gaps.coefficients[gaps.band], weight)
        else:
            self.grid = spectrum = segment.spectrum(weight)
        # A fitted trend has taken the lowest bins' power.
        model = noise_model(spectrum, settings, 1 + segment.degree if alone else None)
        self.stretch = Stretch(spectrum, model, gaps)
        self.shape: NoiseShape = model
        if isinstance(model, Spline) and segment.padded:
            self.shape = model.seen_at(spectrum, self.grid)

    def posterior(self, draws: Draws, index: int) -> NoisePosterior:
        """`index` is this part's place among the sampler's stretches."""
        segment, data, completion = self.segment, self.data, draws.completions[index]
        last = draws.last[index]
        doubts = [] if segment.first else [*data.doubts]  # said once for all the segments
        if (solved := draws.acceptance[index].get("gaps", 1)) < 0.99:
            doubts.append(
                f"The missing samples were not drawn exactly in {1 - solved:.0%} of the steps, as "
                "the PSD spans too many decades for such gaps: choose a stretch with shorter ones."
            )
        schedule = replace(draws.schedule, seed=self.settings.schedule.seed)
        return NoisePosterior(
            self.grid,
            self.shape,
            draws.noise[index],
            draws.acceptance[index],
            schedule,
            data.notes,
            data.series.time_unit,
            self.settings.gate,
            doubts,
            filled=segment.filled(completion.mean) if completion else segment.values,
            gaps=runs(np.isnan(segment.values)),
            completed=completion and segment.extended(last.residual, self.grid.weight),
            completed_psd=completion and last.psd,
        )

    def mean_coefficients(self, draws: Draws, index: int) -> Array:
        completion = draws.completions[index]
        return completion.coefficients if completion else self.grid.coefficients


def noise_model(spectrum: Spectrum, settings: Settings, own: int | None) -> NoiseModel:
    reference = reference_psd(settings.reference, spectrum.frequency)
    if settings.model == "bernstein":
        return Bernstein.of(spectrum, reference, settings.k_max, settings.degree_prior)
    return Spline.of(spectrum, reference, np.array(settings.lines, float), own)
