"""The fit of a spectrogram: the average PSD as usual, and then a surface for what that leaves."""

from dataclasses import replace

import numpy as np

from semipsd.core.seeds import derive
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.core.spectra import Spectrum
from semipsd.fit.conditioning.condition import DETECTOR_TAPER, checked, condition
from semipsd.fit.conditioning.strain import is_strain
from semipsd.fit.joint.convergence import AIM_ESS, AIM_R_HAT, shortfall
from semipsd.fit.joint.progress import progress_report
from semipsd.fit.joint.run import until_converged
from semipsd.fit.psd import fit_one
from semipsd.fit.spectrogram.pilot import choose
from semipsd.fit.spectrogram.posterior import SurfacePosterior
from semipsd.fit.spectrogram.references import References
from semipsd.likelihood.likelihood import State, Term
from semipsd.mcmc.driver import Sampler, Samples, one_blas_thread
from semipsd.noise.surface.model import Cells

# Under the usual taper, strain's lines ring at the ends as if they changed. So it lasts this many
# seconds, but within these shares of the stretch.
TAPER, TAPER_SHARES = 1.0, np.array([1 / 32, 1 / 8])


def fit_surface(series: Series, settings: Settings) -> SurfacePosterior:
    """Transients are to be seen, so they are not fitted."""
    settings = replace(settings, transients=False, seed=settings.schedule.seed)
    series = checked(series, settings)
    if is_strain(series, len(series)):
        settings = replace(settings, envelope=False)
        taper = round(float(np.clip(TAPER, *TAPER_SHARES * len(series) / series.sample_rate)), 1)
        if settings.taper is None and taper > DETECTOR_TAPER:
            settings = replace(settings, taper=taper)
            series = series.noting(
                f"Detector strain: tapered over {taper:g} s at each end (set taper)."
            )
        series = series.noting("Detector strain: signals and glitches stay, and show as changes.")
    with progress_report(settings, 2) as progress, one_blas_thread():
        (segment,) = condition(series, settings, alone=True)
        average = fit_one(segment, settings, progress)
        chosen = choose(references := References(segment, average))
        model, frames, whitened = chosen.fit[0], chosen.frames, chosen.series

        def posterior(samples: Samples) -> SurfacePosterior:
            return SurfacePosterior(
                average,
                whitened.reference,
                whitened.autoregression,
                references.span.start,
                frames,
                known=frames.time_weights(whitened.known) / frames.time_weights(),
                time=model.cells.time,
                frequency=model.cells.frequency,
                draws=samples.noise[0],
                acceptance=samples.acceptance[0],
                schedule=replace(samples.schedule, seed=settings.schedule.seed),
            )

        # NumPy holds the interpreter's lock, so more threads would only wait for each other.
        sampler = Sampler(state_of(model.cells), [model], (), 1, progress)
        schedule = replace(settings.schedule, seed=derive(settings.schedule.seed, "surface"))
        found, interrupted = until_converged(
            sampler,
            schedule,
            posterior,
            lambda p: shortfall(p.diagnostics, AIM_ESS, AIM_R_HAT).max(),
        )
    found.schedule = replace(found.schedule, interrupted=interrupted)
    return found


def state_of(cells: Cells) -> State:
    """The cells, end to end, as the driver's one term."""
    roots = np.sqrt(cells.power).ravel() + 0j
    return State([Term(Spectrum(roots, 0, 2 * roots.size, 1.0), roots, cells.counts.ravel())])
