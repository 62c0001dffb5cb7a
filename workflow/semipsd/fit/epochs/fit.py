"""The fit of a PSD to pooled epochs."""

from collections.abc import Iterable
from functools import partial

from semipsd.core.settings import Settings
from semipsd.fit.epochs.model import PooledModel
from semipsd.fit.epochs.reduction import Reduced, merged
from semipsd.mcmc.driver import one_blas_thread
from semipsd.mcmc.model import Model, sample
from semipsd.mcmc.progress import progress_report
from semipsd.posterior.noise import NoisePosterior


def fit_epochs(records: Iterable[Reduced], settings: Settings) -> NoisePosterior:
    with progress_report(settings, 1) as progress, one_blas_thread():
        pooled = PooledModel(merged(records, settings), settings)
        noise = pooled.noise_model(pooled.power[0, pooled.band])
        model = Model(pooled.likelihood(), [noise])
        posterior_of = partial(pooled.posterior, 0, noise)
        return sample(model, settings.schedule, posterior_of, settings.threads, progress)[0]
