"""The one model that every fit builds: a noise model for each segment, and a list of components."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from semipsd.components.component import Component
from semipsd.components.envelope.component import Envelope
from semipsd.components.envelope.search import find_envelope
from semipsd.components.missing.component import MissingSamples
from semipsd.components.tones.component import Tones
from semipsd.components.transients.component import Transients
from semipsd.components.trend import Trend, Trends
from semipsd.core.arrays import runs
from semipsd.core.seeds import stream
from semipsd.core.settings import Schedule, Settings
from semipsd.fit.conditioning.segment import Segment
from semipsd.fit.joint.compiling import compiling_ahead
from semipsd.fit.joint.posterior import NoisePosterior
from semipsd.fit.joint.reference import reference_psd
from semipsd.fit.joint.run import Judge, Run, run_chains
from semipsd.fit.joint.total import with_the_rest
from semipsd.likelihood.likelihood import State
from semipsd.mcmc.driver import Sampler, Samples, one_blas_thread
from semipsd.mcmc.pilot import run_pilot
from semipsd.noise.bernstein.model import Bernstein
from semipsd.noise.model import NoiseCurves, NoiseModel
from semipsd.noise.spline.model import Spline
from semipsd.noise.spline.resonances import total_gain

LEAST_SOLVED = 0.99  # the share of the missing samples' draws below which they bias the PSD


class JointModel:
    """Segment j is the likelihood's term j. Each has its own components, and `pilot` adds more."""

    def __init__(self, segments: Sequence[Segment], settings: Settings) -> None:
        self.segments, self.settings = segments, settings
        self.state = State([segment.term for segment in segments])
        self.own = [segment.components(j) for j, segment in enumerate(segments)]
        own = [component for each in self.own for component in each]
        self.transients = {each.term: each for each in own if isinstance(each, Transients)}
        self.components = [each for each in own if not isinstance(each, Transients)]
        self.envelopes: dict[int, Envelope] = {}
        self.rng = stream(0, "pilot")  # not the user's seed, so that every seed has one prior

    def pilot(self, *components: Component) -> None:
        """Add these components, and run the pilot fit of them all.

        Wavelets can explain anything, so they come last, and get only what the others leave.
        """
        self.components += components
        with compiling_ahead(self.settings), one_blas_thread():
            run_pilot(self.state, self._all(), self.rng)

    def join_terms(self) -> None:
        """From now on, draw all their missing samples together, and likewise their trends."""
        terms, before = tuple(range(len(self.segments))), self.components
        shared: list[Component] = []
        if any(isinstance(each, MissingSamples) for each in before):
            shared.append(MissingSamples(terms))
        if trends := [each for each in before if isinstance(each, Trend)]:
            shared.append(Trends(terms, trends))
        rest = [each for each in before if not isinstance(each, MissingSamples | Trend)]
        self.components, self.state.solvers = shared + rest, {}

    def seek_envelopes(self) -> None:
        """In what the pilot has left, which then runs again if there are any."""
        with one_blas_thread():
            for j, segment in enumerate(self.segments):
                if segment.envelope is False:
                    continue
                # Wavelets are sought in the series as it is, so it must stay so.
                options = {"wanted": bool(segment.envelope), "may_divide": not segment.transients}
                if found := find_envelope(self.state, j, segment.window, self.rng, **options):
                    self.envelopes[j] = found
        if self.state.modulations:
            self.pilot()

    def _all(self) -> list[Component]:
        return [*self.components, *self.envelopes.values(), *self.transients.values()]

    def noise_model(self, j: int, ripple: bool = True) -> NoiseModel:
        """Its empirical priors come from what the pilot has left."""
        settings, spectrum = self.settings, self.state.spectrum(j, self.state.noise(j))
        spectrum = replace(spectrum, independence=float(self.state.counts[j].mean()))
        reference = reference_psd(settings.reference, spectrum.frequency)
        if settings.model == "bernstein":
            return Bernstein.of(spectrum, reference, settings.k_max, settings.degree_prior)
        lowest = 1 + self.segments[j].degree  # below it, the trend leaves nothing of the noise
        tones = [f for each in self.own[j] if isinstance(each, Tones) for f in each.centres]
        listed = np.array(settings.lines, float)
        return Spline.of(spectrum, reference, listed, lowest, tones, ripple)

    def _noise_models(self) -> list[NoiseModel]:
        """Missing samples that were drawn under a rough PSD blur a resonance.

        So where there are both, the pilot runs again with the resonances' first shapes. Its result
        is kept unless it loses one, as a notch that is now too sharp for a pole and a zero.
        """
        state, models = self.state, [*map(self.noise_model, range(len(self.segments)))]
        for j, (model, term) in enumerate(zip(models, state.terms, strict=True)):
            if isinstance(model, Spline) and len(model.resonances) and term.missing.size:
                moved = model.resonances + np.array([state.bands[j].start, 0, 0])
                state.shapes[j] = total_gain(moved, term.counts.size)
        if state.shapes:
            self.pilot()
        for j in state.shapes:
            both = cast(list[Spline], [self.noise_model(j), models[j]])
            models[j] = max(both, key=lambda model: len(model.resonances))
        return models

    def run(
        self,
        schedule: Schedule,
        progress: Callable[[int], object],
        judge: Judge | None = None,
    ) -> Run:
        models = self._noise_models()
        sampler = Sampler(self.state, models, self._all(), self.settings.threads, progress)
        return run_chains(sampler, schedule, self._posterior, judge)

    def _posterior(self, j: int, model: NoiseModel, samples: Samples) -> NoisePosterior:
        segment, state, acceptance = self.segments[j], samples.last, samples.acceptance[j]
        averaged = (
            each for each in samples.means.values() if np.size(each.get(f"samples {j}", []))
        )
        means = next(averaged, {})  # of its missing samples, whichever component draws them
        warnings = [] if segment.first else [*segment.series.warnings]  # once for all segments
        if "solved" in means:
            acceptance["gaps"] = float(means["solved"])
            if means["solved"] < LEAST_SOLVED:
                warnings.append(
                    f"The missing samples were not drawn exactly in {1 - means['solved']:.0%} of "
                    "the steps, as the PSD spans too many decades for such gaps: choose a stretch "
                    "with shorter ones."
                )
        if segment.envelope and j not in self.envelopes:
            warnings.append("envelope has no effect: too little lies between the tapers and gaps.")
        filled = segment.filled(means.get(f"samples {j}", np.empty(0)))
        spectrum, residual, psd = state.spectrum(j, samples.residuals[j]), None, None
        tones = [samples.draws[each] for each in self.own[j] if isinstance(each, Tones)]
        if segment.term.missing.size or state.transfers or tones:
            noise, psd = state.conditional(j)
            spectrum, residual = segment.spectrum(filled), state.spectrum(j, noise)
        curves: NoiseCurves = model
        if isinstance(model, Spline) and segment.padded:
            curves = model.on_grid(segment.term.spectrum, spectrum)
        draws, envelope = samples.noise[j], self.envelopes.get(j)
        if tones or envelope:
            drawn = (envelope, samples.draws[envelope]) if envelope else None
            curves, draws = with_the_rest(curves, draws, spectrum, drawn, *tones)
        if (modulation := state.modulations.get(j)) and envelope and residual and psd is not None:
            square = np.mean(modulation.level[envelope.counted] ** 2)
            residual, psd = state.spectrum(j, residual.coefficients * square**0.5), psd * square
        return NoisePosterior(
            spectrum,
            curves,
            draws,
            acceptance,
            schedule=replace(samples.schedule, seed=self.settings.schedule.seed),
            notes=[*segment.series.notes],
            time_unit=segment.series.time_unit,
            unit=segment.series.unit,
            time_zero=segment.series.time_zero,
            gate=self.settings.gate,
            warnings=warnings,
            filled=filled,
            gaps=runs(np.isnan(segment.values)),
            residual=residual,
            residual_psd=psd,
            wavelets=samples.draws[self.transients[j]] if segment.transients else None,
        )
