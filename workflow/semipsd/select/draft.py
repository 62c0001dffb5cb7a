"""A model in the making: the pilot fit of some segments, and the choices that rest on it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from semipsd.components.component import Component
from semipsd.components.transients.component import PURSUIT_SNR, Transients
from semipsd.components.transients.prior import WaveletPrior
from semipsd.components.transients.search import with_lines
from semipsd.core.arrays import Array
from semipsd.core.seeds import stream
from semipsd.core.settings import Settings
from semipsd.likelihood.likelihood import Group, Likelihood
from semipsd.mcmc.compiling import compiling_ahead
from semipsd.mcmc.driver import one_blas_thread
from semipsd.mcmc.model import Model
from semipsd.noise.bernstein.model import Bernstein
from semipsd.noise.model import NoiseModel
from semipsd.noise.spline.model import Spline
from semipsd.noise.spline.resonances import total_gain
from semipsd.select.components import components_of
from semipsd.select.envelope.search import Finding, find_envelope
from semipsd.select.peaks.ripple import ripple_warning
from semipsd.select.pilot import run_pilot
from semipsd.select.reference import reference_psd
from semipsd.select.segment import Segment
from semipsd.select.spline import spline_for
from semipsd.select.wavelets import choose_reach

GLITCH_ROUNDS = 8  # Each takes many wavelets, and lowers the PSD that the glitch had raised.


class Draft:
    """Segment j is the likelihood's term j. Each has its own components, and `pilot` adds more."""

    def __init__(
        self, segments: Sequence[Segment], settings: Settings, groups: Sequence[Group] = ()
    ) -> None:
        self.segments = segments
        self.settings = settings
        self.logs = [segment.log.copy() for segment in segments]
        self.rng = stream(0, "pilot")  # It is not the user's seed, so every seed has one prior.
        self.likelihood = Likelihood([segment.term for segment in segments], groups)
        self.components = components_of(segments, self.likelihood)
        self.transients: dict[int, Transients] = {}
        self.envelopes: dict[int, Component] = {}  # or the heavy tails that stand in their place
        self._shapes: dict[int, Array] = {}  # of the resonances, by term

        wanted = [j for j, segment in enumerate(segments) if segment.transients]
        if wanted:
            self._claim_plain_changes(wanted)
        for j in wanted:
            self.transients[j] = Transients((j,), WaveletPrior.of(segments[j].term, segments[j].n))

    def pilot(self, *components: Component) -> None:
        """Add these components, and run the pilot fit of them all."""
        self.components += components
        with compiling_ahead(self.settings), one_blas_thread():
            is_first = all(each.is_empty for each in self.transients.values())
            if self.components and (components or is_first):
                self.take_loud_glitches()
            run_pilot(self.likelihood, self._all(), self.rng, self._shapes)

    def take_loud_glitches(self, least_snr: Callable[[], float] = lambda: PURSUIT_SNR) -> None:
        """Pursue wavelets under the very PSD that the other components were drawn under.

        A loud glitch raises that PSD, and so the errors of those draws. The wavelets' own pilot
        sees through it, and would take those errors for glitches. No chain would give them back.
        """
        likelihood = self.likelihood
        for _ in range(GLITCH_ROUNDS if self.transients else 0):
            run_pilot(likelihood, self.components, self.rng, self._shapes)
            rough = enumerate(likelihood.psds)
            likelihood.psds = [with_lines(likelihood.noise(j), psd) for j, psd in rough]
            snr = least_snr()
            grown = [each.pursue(likelihood, self.rng, snr) for each in self.transients.values()]
            if not any(grown):
                break

    def seek_envelopes(self) -> None:
        """Look in what the pilot has left, and run it again if any envelope is divided out."""
        before = bool(self.likelihood.modulations)
        for j, segment in enumerate(self.segments):
            if segment.envelope is not False:
                self._adopt(j, self._find_envelope(j))
        if before or self.likelihood.modulations:
            self.pilot()

    def noise_model(self, j: int, ripple: bool = True) -> NoiseModel:
        """Return term j's, with empirical priors from what the pilot has left."""
        settings = self.settings
        segment = self.segments[j]
        spectrum = self.likelihood.spectrum(j, self.likelihood.noise(j))
        spectrum = replace(spectrum, independence=float(self.likelihood.counts[j].mean()))
        reference = reference_psd(settings.reference, spectrum.frequency)
        if settings.model == "bernstein":
            return Bernstein.of(spectrum, reference, settings.k_max, settings.degree_prior)
        lowest = 1 + segment.degree  # Below it, the trend leaves nothing of the noise.
        listed = np.array(settings.lines, float)
        return spline_for(spectrum, reference, listed, lowest, segment.tones.frequency, ripple)

    def model(self) -> Model:
        """Choose the noise models, which completes the model.

        Missing samples that were drawn under a rough PSD blur a resonance. So where there are both,
        the pilot runs again with the resonances' first shapes. Its result is kept unless it loses
        one, such as a notch that is now too sharp for a pole and a zero.
        """
        noises = [self.noise_model(j) for j in range(len(self.segments))]
        for j, (noise, term) in enumerate(zip(noises, self.likelihood.terms, strict=True)):
            if len(_resonances(noise)) and term.missing.size:
                moved = _resonances(noise) + np.array([term.spectrum.first_bin, 0, 0])
                self._shapes[j] = total_gain(moved, term.counts.size)
        if self._shapes:
            self.pilot()
        for j in self._shapes:
            noises[j] = max(self.noise_model(j), noises[j], key=lambda each: len(_resonances(each)))
        for noise, log in zip(noises, self.logs, strict=True):
            reason = "So many peaks and notches are wider than a bin, but too sharp for the spline."
            if isinstance(noise, Spline):
                log.choose("resonances", len(noise.resonances), reason, "model")
                if noise.nulls:
                    log.warnings.append(ripple_warning(min(noise.nulls), max(noise.nulls)))
        for j, each in self.transients.items():
            each.prior = choose_reach(each.prior, each.present.places, self.logs[j])
        return Model(self.likelihood, noises, self._all())

    def _all(self) -> list[Component]:
        """Return the components in order. Wavelets and a level can explain anything, so go last."""
        return [*self.components, *self.transients.values(), *self.envelopes.values()]

    def _claim_plain_changes(self, terms: list[int]) -> None:
        """Give the envelope any change that it explains in full, before wavelets are sought.

        The other components settle first, or the wavelets would take their first errors.
        """
        if self.components:
            self.pilot()
        for j in terms:
            if self.segments[j].envelope is not False:
                finding = self._find_envelope(j)
                if finding.modulation and np.min(finding.shares) == 1:
                    self._adopt(j, finding)

    def _find_envelope(self, j: int) -> Finding:
        segment = self.segments[j]
        wanted = bool(segment.envelope)
        contested = segment.transients or segment.with_signal
        with one_blas_thread():
            return find_envelope(self.likelihood, j, segment.window, self.rng, wanted, contested)

    def _adopt(self, j: int, finding: Finding) -> None:
        """Apply a finding. The frequencies' counts fall by any change that it leaves."""
        likelihood = self.likelihood
        likelihood.modulate(j, finding.modulation)
        if finding.modulation:
            likelihood.subtract(j, finding.modulation.mean_of(likelihood.unexplained(j)), slice(1))
        likelihood.counts[j] = likelihood.terms[j].band_counts * finding.shares
        self.logs[j].choose("envelope", finding.envelope is not None, finding.reason)
        reason = "The band is widened if the noise is steady, but has heavy tails."
        self.logs[j].choose("tails", finding.tails is not None, reason, "envelope")
        self.envelopes.pop(j, None)
        found = finding.envelope or finding.tails
        if found:
            self.envelopes[j] = found


def _resonances(noise: NoiseModel) -> Array:
    return noise.resonances if isinstance(noise, Spline) else np.empty((0, 3))
