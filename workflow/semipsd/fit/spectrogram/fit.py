"""The fit of a spectrogram: the average PSD as usual, and then a surface for what that leaves."""

from dataclasses import replace

import numpy as np

from semipsd.core.seeds import derive
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.core.spectra import Spectrum
from semipsd.fit.psd import fit_one
from semipsd.fit.spectrogram.posterior import SurfacePosterior
from semipsd.likelihood.likelihood import Likelihood, Term
from semipsd.mcmc.driver import Samples, one_blas_thread
from semipsd.mcmc.model import Model, sample
from semipsd.mcmc.progress import progress_report
from semipsd.noise.surface.model import Cells
from semipsd.select.condition import checked
from semipsd.select.surface.condition import condition_for_a_surface
from semipsd.select.surface.pilot import choose
from semipsd.select.surface.references import References


def fit_surface(series: Series, settings: Settings) -> SurfacePosterior:
    """Fit the average PSD, and then the surface that multiplies it."""
    settings = replace(settings, seed=settings.schedule.seed)
    with progress_report(settings, 2) as progress, one_blas_thread():
        segment = condition_for_a_surface(checked(series, settings), settings)
        average = fit_one(segment, settings, progress)
        references = References(segment, average)
        chosen = choose(references)
        average.choices += chosen.choices(segment.series.sample_rate)
        surface = chosen.fit[0]
        frames = chosen.frames

        def posterior_of(samples: Samples) -> SurfacePosterior:
            return SurfacePosterior(
                average,
                chosen.series.reference,
                chosen.series.autoregression,
                references.span.start,
                frames,
                known=frames.time_weights(chosen.series.known) / frames.time_weights(),
                time=surface.cells.time,
                frequency=surface.cells.frequency,
                draws=samples.noise[0],
                acceptance=samples.acceptance[0],
                schedule=replace(samples.schedule, seed=settings.schedule.seed),
            )

        model = Model(likelihood_of(surface.cells), [surface])
        schedule = replace(settings.schedule, seed=derive(settings.schedule.seed, "surface"))
        # NumPy holds the interpreter's lock, so more threads would only wait for each other.
        return sample(model, schedule, posterior_of, 1, progress)[0]


def likelihood_of(cells: Cells) -> Likelihood:
    """Return the cells, end to end, as the one term of a likelihood."""
    roots = np.sqrt(cells.power).ravel() + 0j
    return Likelihood([Term(Spectrum(roots, 0, 2 * roots.size, 1.0), roots, cells.counts.ravel())])
