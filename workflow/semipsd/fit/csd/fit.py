"""The fit of several channels' spectral matrix."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from semipsd.audit.octaves import observe, passes
from semipsd.audit.undoing import audited
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.fit.csd.posterior import CrossPosterior
from semipsd.fit.terms import term_posteriors
from semipsd.mcmc.driver import Samples, one_blas_thread
from semipsd.mcmc.model import sample
from semipsd.mcmc.progress import Progress, progress_report
from semipsd.posterior.tree import Refutation
from semipsd.select.channels.condition import condition_together
from semipsd.select.channels.couplings import CoupledDraft
from semipsd.select.segment import Segment


def fit_channels(channels: Mapping[str, Series], settings: Settings) -> CrossPosterior:
    """Fit one stretch of each channel."""
    with progress_report(settings, 1) as progress, one_blas_thread():
        segments, notes = condition_together(channels, settings)
        return audited(
            segments,
            partial(_sampled, [*channels], notes, settings, progress),
            lambda posterior: [*posterior.terms.values()],
            lambda posterior: passes(posterior.total_audits),
        )


def _sampled(
    names: list[str],
    notes: list[str],
    settings: Settings,
    progress: Progress,
    segments: Sequence[Segment],
    is_refuted: Refutation,
) -> CrossPosterior:
    coupled = CoupledDraft(names, [*segments], settings)
    coupled.draft.pilot(*coupled.couplings)
    coupled.draft.seek_envelopes()
    model = coupled.draft.model()

    def posterior_of(samples: Samples) -> CrossPosterior:
        terms = term_posteriors(coupled.draft, model, samples)
        grid = terms[0].spectrum
        pairs = zip(coupled.order, coupled.pilots, strict=True)
        return CrossPosterior(
            names=names,
            places=np.argsort(coupled.order).tolist(),
            noise=[terms[j] for j in coupled.order],
            regressions=coupled.regressions(grid),
            draws=[samples.draws[coupling] for coupling in coupled.couplings],
            white=np.array([samples.last.residual(j) / np.sqrt(own.psd) for j, own in pairs]),
            notes=notes,
            totals=[
                observe(segments[j], samples.last.residuals[j], grid) for j in coupled.order[1:]
            ],
        )

    return sample(model, settings.schedule, posterior_of, settings.threads, progress, is_refuted)[0]
