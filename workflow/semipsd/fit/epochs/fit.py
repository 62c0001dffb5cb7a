"""The fit of a PSD to pooled epochs."""

from collections.abc import Iterable

from semipsd.core.settings import Settings
from semipsd.fit.epochs.model import PooledModel
from semipsd.fit.epochs.reduction import Reduced, merged
from semipsd.fit.joint.posterior import NoisePosterior
from semipsd.fit.joint.progress import progress_report
from semipsd.fit.joint.run import run_chains
from semipsd.mcmc.driver import Sampler, one_blas_thread


def fit_epochs(records: Iterable[Reduced], settings: Settings) -> NoisePosterior:
    with progress_report(settings, 1) as progress, one_blas_thread():
        pooled = PooledModel(merged(records, settings), settings)
        model = pooled.noise_model(pooled.power[0, pooled.band])
        sampler = Sampler(pooled.state(), [model], (), settings.threads, progress)
        return run_chains(sampler, settings.schedule, pooled.posterior).noise[0]
