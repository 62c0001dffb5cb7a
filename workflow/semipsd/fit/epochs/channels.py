"""The fit of a spectral matrix to pooled epochs. Each channel is regressed on those before it."""

from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.seeds import stream
from semipsd.core.settings import Settings
from semipsd.core.spectra import squared_modulus
from semipsd.core.units import time_span
from semipsd.fit.csd.posterior import CrossPosterior
from semipsd.fit.epochs.model import PooledModel
from semipsd.fit.epochs.reduction import Reduced, merged
from semipsd.mcmc.driver import Samples, one_blas_thread
from semipsd.mcmc.model import Model, sample
from semipsd.mcmc.progress import progress_report
from semipsd.select.channels.condition import DEPENDENT
from semipsd.select.pooled.couplings import choose_regression, clear_lag, piloted_coupling
from semipsd.select.pooled.outline import find_outline

LONG_DELAY = 1 / 25  # of an epoch. Under Hann's window it lowers the coherence by 2%


def fit_channel_epochs(
    names: Sequence[str], records: Iterable[Reduced], settings: Settings
) -> CrossPosterior:
    with progress_report(settings, 1) as progress, one_blas_thread():
        pooled = PooledModel(merged(records, settings), settings)
        band = pooled.band
        rng = stream(0, "pilot")
        powers = pooled.power[:, band]
        order = pooled.order = np.argsort(np.log(powers).std(axis=1)).tolist()
        reason = "Each channel is regressed on those before it, and the whitest comes first."
        pooled.log.choose("order", [names[j] for j in order], reason, None)
        # What is left of each channel. Its sources have fitted as many of its epochs.
        left = [squared_modulus(pooled.factor[j, k, band]) for k, j in enumerate(order)]
        _check_independence(names, order, left, powers)
        psds = [left[k] / (1 - k / pooled.pool.epochs) for k in np.argsort(order)]

        likelihood = pooled.likelihood()
        likelihood.psds = psds
        outlines = [find_outline(power, pooled.misfits, pooled.bins) for power in powers]
        regressions = [
            choose_regression(likelihood, order[: k + 1], outlines, rng)
            for k in range(1, len(order))
        ]
        couplings = [
            piloted_coupling(likelihood, order[: k + 1], each, rng)
            for k, each in enumerate(regressions, 1)
        ]
        warnings = [*_long_delays(pooled, names)]

        noises = [pooled.noise_model(psd) for psd in psds]

        def posterior_of(samples: Samples) -> CrossPosterior:
            terms = [pooled.posterior(j, noises[j], samples) for j in order]
            terms[0].warnings += warnings
            return CrossPosterior(
                names=[*names],
                places=np.argsort(order).tolist(),
                noise=terms,
                regressions=regressions,
                draws=[samples.draws[each] for each in couplings],
                white=np.empty((len(order), 0), complex),
                notes=[],
                totals=[*map(pooled.observed, order[1:])],
            )

        model = Model(likelihood, noises, couplings)
        return sample(model, settings.schedule, posterior_of, settings.threads, progress)[0]


def _long_delays(pooled: PooledModel, names: Sequence[str]) -> Iterable[str]:
    likelihood = pooled.likelihood()
    plan = pooled.plan
    for j, k in combinations(range(len(names)), 2):
        lag = abs(clear_lag(likelihood, j, k))
        if lag > LONG_DELAY * plan.n:
            delay = time_span(lag / plan.rate, pooled.data.openings[0].time_unit)
            yield (
                f"The delay of {delay} between {names[j]} and {names[k]} is {lag / plan.n:.0%} of "
                "an epoch, so their coherence and gain are too low: use longer epochs."
            )


def _check_independence(
    names: Sequence[str], order: list[int], left: list[Array], powers: Array
) -> None:
    for k, j in enumerate(order):
        if np.median(left[k] / powers[j]) < DEPENDENT:
            raise InputError(
                f"channel {names[j]} is a copy or a sum of others, but for scale, so the spectral "
                "matrix is singular: leave one of them out"
            )
