"""The fit of several channels' spectral matrix."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import cast

import numpy as np

from semipsd.components.coupling.least_squares import Fit
from semipsd.components.coupling.model import Coupling, Regression
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.core.spectra import Spectrum
from semipsd.fit.csd.channels import condition_together
from semipsd.fit.csd.order import choose_order
from semipsd.fit.csd.paths import Paths
from semipsd.fit.csd.pilot_psd import PilotPSD
from semipsd.fit.csd.posterior import CrossPosterior
from semipsd.fit.csd.rational import find_rationals, grid_of
from semipsd.fit.joint.model import JointModel
from semipsd.fit.joint.progress import Progress, progress_report
from semipsd.fit.joint.run import Run
from semipsd.mcmc.driver import one_blas_thread
from semipsd.noise.spline.model import Spline


def fit_channels(channels: Mapping[str, Series], settings: Settings) -> CrossPosterior:
    with progress_report(settings, 1) as progress:
        return _fit(channels, settings, progress)


def _fit(channels: Mapping[str, Series], settings: Settings, progress: Progress) -> CrossPosterior:
    """The pilot fits each channel alone, then with rational functions, and then with it all."""
    segments, notes = condition_together(channels, settings)
    with one_blas_thread():
        alone = JointModel(segments, settings)
        alone.pilot()
        pilots = [_pilot_psd(alone, j) for j in range(len(segments))]
        order = choose_order([_unpadded(alone, j, pilot) for j, pilot in enumerate(pilots)])
        # After a blow, a transfer function could be made to fit what was drawn, so start afresh.
        # But a signal that is in two detectors must stay with the wavelets.
        joint = alone if alone.transients else JointModel(segments, settings)
        joint.join_terms()
        state = joint.state
        fits = find_rationals(joint, pilots, order)
        pilots = [replace(pilots[j], spectrum=state.spectrum(j, state.residual(j))) for j in order]
        given = [_given(joint, order[: k + 1], pilots, fit) for k, fit in enumerate(fits, 1)]
        paths = [Paths.of(g, fit.model, joint.rng) for g, fit in zip(given, fits, strict=True)]

    def regressions(shown: Spectrum | None = None) -> list[Regression]:
        grid = grid_of(pilots[0].spectrum, shown)
        return [
            own.on([each.on_grid(shown) if shown else each for each in psds], fit.linearised(grid))
            for own, psds, fit in zip(paths, given, fits, strict=True)
        ]

    couplings = [Coupling(order[k], order[:k], own) for k, own in enumerate(regressions(), 1)]
    joint.pilot(*couplings)

    @lru_cache(1)  # the last one that is judged is the result
    def posterior(run: Run) -> CrossPosterior:
        noise, last = [run.noise[j] for j in order], run.samples.last
        white = [
            last.residual(j) / np.sqrt(pilot.psd) for j, pilot in zip(order, pilots, strict=True)
        ]
        return CrossPosterior(
            names=[*channels],
            places=np.argsort(order).tolist(),
            noise=noise,
            regressions=regressions(noise[0].spectrum),
            draws=[run.samples.draws[coupling] for coupling in couplings],
            white=np.array(white),
            notes=notes,
        )

    return posterior(joint.run(settings.schedule, progress, lambda run: posterior(run).diagnostics))


def _pilot_psd(joint: JointModel, j: int) -> PilotPSD:
    """An echo makes nulls too. They are the paths' to explain, so must not be in their shapes."""
    state, model = joint.state, cast(Spline, joint.noise_model(j, ripple=False))
    return PilotPSD.of(state.spectrum(j, state.noise(j)), state.counts[j], model, joint.rng)


def _unpadded(joint: JointModel, j: int, pilot: PilotPSD) -> PilotPSD:
    """With the gaps as they are now filled, and without the trend and the transients."""
    segment = joint.segments[j]
    values = np.fft.irfft(joint.state.residuals[j], segment.size)[: segment.n]
    grid = segment.spectrum(values)
    spectrum = replace(grid, coefficients=np.fft.rfft(values)[grid.band])
    return pilot.on_grid(spectrum)


def _given(joint: JointModel, terms: list[int], pilots: list[PilotPSD], fit: Fit) -> list[PilotPSD]:
    """The PSDs that shape the last term's paths: its sources', and what this fit leaves of it.

    A source's line that does not follow the rational function is taken out of that.
    """
    (*sources, k), state = terms, joint.state
    if not fit.model:
        return pilots[: len(terms)]
    left, transfers = _pilot_psd(joint, k), np.array([state.transfers[k, j] for j in sources])
    psds = [pilot.without_lines(own, left) for pilot, own in zip(pilots, transfers, strict=False)]
    if not np.array_equal(continuum := transfers / [each.gain for each in psds], transfers):
        state.couple(k, sources, continuum)
        left = _pilot_psd(joint, k)
    return [*psds, left]
