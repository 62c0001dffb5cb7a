"""From a model's samples to the posterior of each of its segments."""

from dataclasses import replace

import numpy as np

from semipsd.audit.octaves import observe
from semipsd.components.missing.component import MissingSamples
from semipsd.core.arrays import Array, runs
from semipsd.core.seeds import stream
from semipsd.core.spectra import Spectrum
from semipsd.likelihood.likelihood import Likelihood
from semipsd.mcmc.driver import Samples
from semipsd.mcmc.model import Model
from semipsd.noise.model import NoiseCurves
from semipsd.noise.spline.model import Spline
from semipsd.posterior.noise import NoisePosterior
from semipsd.select.draft import Draft

LEAST_SOLVED = 0.99  # the share of the missing samples' draws below which they bias the PSD


def term_posteriors(draft: Draft, model: Model, samples: Samples) -> list[NoisePosterior]:
    """Return the posterior of each segment."""
    return [_posterior(draft, j, noise, samples) for j, noise in enumerate(model.noises)]


def _posterior(draft: Draft, j: int, curves: NoiseCurves, samples: Samples) -> NoisePosterior:
    segment = draft.segments[j]
    log = draft.logs[j]
    parts = samples.parts(j)
    acceptance = dict(samples.acceptance[j])
    warnings = [] if segment.first else [*log.warnings]  # They are said once for all segments.
    shifts, solved = _imputed(samples, j)
    if shifts.size:
        acceptance["gaps"] = solved
    if solved < LEAST_SOLVED:
        warnings.append(
            f"The missing samples were not drawn exactly in {1 - solved:.0%} of the steps, as the "
            "PSD spans too many decades for such gaps: choose a stretch with shorter ones."
        )
    if segment.envelope and j not in draft.envelopes:
        warnings.append("envelope has no effect: too little lies between the tapers and gaps.")

    filled = segment.filled(shifts)
    spectrum = samples.last.spectrum(j, samples.innovations[j])
    residual = None
    residual_psd = None
    if shifts.size or not samples.last.is_diagonal or segment.tones.frequency.size:
        spectrum = segment.spectrum(filled)
        residual, residual_psd = _one_residual(samples.last, j, segment.window)
    if isinstance(curves, Spline) and segment.padded:
        curves = curves.on_grid(segment.term.spectrum, spectrum)
    draws = samples.noise[j]
    if isinstance(curves, Spline):
        draws = curves.with_peak_errors(draws, stream(samples.schedule.seed, "peaks", j))
    return NoisePosterior(
        spectrum,
        curves,
        draws,
        acceptance,
        schedule=replace(samples.schedule, seed=draft.settings.schedule.seed),
        notes=[*log.notes],
        time_unit=segment.series.time_unit,
        unit=segment.series.unit,
        time_zero=segment.series.time_zero,
        gate=draft.settings.gate,
        warnings=warnings,
        filled=filled,
        gaps=runs(np.isnan(segment.values)),
        residual=residual,
        residual_psd=residual_psd,
        parts=parts,
        choices=[*log.choices],
        faults=[*segment.faults],
        octaves=observe(segment, samples.last.unexplained(j), spectrum),
    )


def _imputed(samples: Samples, j: int) -> tuple[Array, float]:
    """Return the mean shifts of term j's missing samples, and the share of exact draws."""
    for component, means in samples.means.items():
        if isinstance(component, MissingSamples) and j in component.terms:
            return means["shifts"][component.within(j)], float(means["solved"])
    return np.empty(0), 1.0


def _one_residual(likelihood: Likelihood, j: int, window: Array) -> tuple[Spectrum, Array]:
    """Return one draw of what should be steady noise, and of its PSD, at the average level.

    That is the residual given all the other terms. But envelopes would leave that unsteady, so
    under those it is the term's own innovation.
    """
    if likelihood.is_steady(j):
        noise, psd = likelihood.conditional(j)
        return likelihood.spectrum(j, noise), psd
    square = np.average(likelihood.level(j)[: window.size] ** 2, weights=window**2)
    return likelihood.spectrum(j, likelihood.noise(j) * square**0.5), likelihood.psds[j] * square
