"""The fit of several channels' spectral matrix."""

from collections.abc import Mapping
from functools import lru_cache
from typing import cast

import numpy as np

from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.fit.csd.channels import condition_together
from semipsd.fit.csd.paths import Paths, PilotPSD
from semipsd.fit.csd.posterior import CrossPosterior
from semipsd.fit.joint.model import JointModel, Run
from semipsd.fit.joint.progress import Progress, progress_report
from semipsd.sampler.coupling.model import Coupling
from semipsd.sampler.spline.model import Spline


def fit_channels(channels: Mapping[str, Series], settings: Settings) -> CrossPosterior:
    with progress_report(settings, 1) as progress:
        return _fit(channels, settings, progress)


def _fit(channels: Mapping[str, Series], settings: Settings, progress: Progress) -> CrossPosterior:
    """The pilot runs twice, as the couplings' shapes come from each channel's own PSD."""
    segments, notes = condition_together(channels, settings)
    joint = JointModel(segments, settings)
    joint.pilot()
    state, rng = joint.state, joint.rng
    # An echo makes nulls too. They are the paths' to explain, so must not be in the paths' shapes.
    models = [cast(Spline, joint.noise_model(j, ripple=False)) for j in range(len(segments))]
    pilots = [
        PilotPSD.of(state.spectrum(j, state.noise(j)), state.counts[j], model, rng)
        for j, model in enumerate(models)
    ]
    # The data choose the order, whitest first, so the user's makes no difference.
    order = np.argsort([pilot.colour for pilot in pilots]).tolist()
    pilots = [pilots[j] for j in order]
    paths = {k: Paths.of(pilots[: k + 1], rng) for k in range(1, len(order))}
    couplings = [Coupling(order[k], order[:k], own.on(pilots[: k + 1])) for k, own in paths.items()]
    joint.join_terms()
    joint.pilot(*couplings)

    @lru_cache(1)  # the last one that is judged is the result
    def posterior(run: Run) -> CrossPosterior:
        noise, last = [run.noise[j] for j in order], run.samples.last
        shown = [pilot.on_grid(each.spectrum) for pilot, each in zip(pilots, noise, strict=True)]
        white = [
            last.residual(j) / np.sqrt(pilot.psd) for j, pilot in zip(order, pilots, strict=True)
        ]
        return CrossPosterior(
            names=[*channels],
            places=np.argsort(order).tolist(),
            noise=noise,
            regressions=[own.on(shown[: k + 1]) for k, own in paths.items()],
            draws=[run.samples.draws[coupling] for coupling in couplings],
            white=np.array(white),
            notes=notes,
        )

    return posterior(joint.run(settings.schedule, progress, lambda run: posterior(run).diagnostics))
