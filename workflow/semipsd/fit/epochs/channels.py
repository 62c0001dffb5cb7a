"""The fit of a spectral matrix to pooled epochs.

As for one stretch, each channel is regressed on those before it. But a mean of many periodograms
shows a transfer function at each bin, so where the splines miss it, a bin gets a value of its own.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from semipsd.components.coupling.fractions import Fractions
from semipsd.components.coupling.model import Coupling, Regression
from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.lags import strongest_lag
from semipsd.core.seeds import stream
from semipsd.core.settings import Settings
from semipsd.core.spectra import squared_modulus
from semipsd.core.units import time_span
from semipsd.fit.csd.channels import DEPENDENT
from semipsd.fit.csd.posterior import CrossPosterior
from semipsd.fit.epochs.model import PooledModel
from semipsd.fit.epochs.reduction import Reduced, merged
from semipsd.fit.joint.progress import progress_report
from semipsd.fit.joint.run import Run, run_chains
from semipsd.likelihood.likelihood import State
from semipsd.mcmc.driver import Sampler, one_blas_thread
from semipsd.noise.pooled.misfits import threshold
from semipsd.noise.pooled.outline import Outline, find_outline
from semipsd.noise.spline.continuum import spline_size

ROUNDS, PILOTS, WIDTHS = 4, 5, (1, 2, 4, 8)  # of the search for misfits; sweeps; windows, in bins
AT_A_LINE, AT_A_MISFIT = 0.5, 1.0  # the probability that a bin has a value of its own
LONG_DELAY = 1 / 25  # of an epoch. Under Hann's window it lowers the coherence by 2%


def fit_channel_epochs(
    names: Sequence[str], records: Iterable[Reduced], settings: Settings
) -> CrossPosterior:
    with progress_report(settings, 1) as progress, one_blas_thread():
        pooled = PooledModel(merged(records, settings), settings)
        band, rng = pooled.band, stream(0, "pilot")
        powers = pooled.power[:, band]
        order = pooled.order = np.argsort(np.log(powers).std(axis=1)).tolist()  # the whitest first
        # What is left of each channel. Its sources have fitted as many of its epochs.
        left = [squared_modulus(pooled.factor[j, k, band]) for k, j in enumerate(order)]
        _check_independence(names, order, left, powers)
        psds = [left[k] / (1 - k / pooled.pool.epochs) for k in np.argsort(order)]

        state = pooled.state()
        state.psds = psds
        outlines = [find_outline(power, pooled.misfits, pooled.bins) for power in powers]
        regressions = [
            _regression(state, order[: k + 1], outlines, rng) for k in range(1, len(order))
        ]
        couplings = [
            _piloted(state, order[: k + 1], each, rng) for k, each in enumerate(regressions, 1)
        ]
        warnings = [*_long_delays(pooled, names)]

        @lru_cache(1)  # the last one that is judged is the result
        def posterior(run: Run) -> CrossPosterior:
            run.noise[order[0]].warnings += warnings
            return CrossPosterior(
                names=[*names],
                places=np.argsort(order).tolist(),
                noise=[run.noise[j] for j in order],
                regressions=regressions,
                draws=[run.samples.draws[each] for each in couplings],
                white=np.empty((len(order), 0), complex),
                notes=[
                    "With epochs no rational functions are fitted, so no resonances are listed."
                ],
            )

        sampler = Sampler(
            state, [*map(pooled.noise_model, psds)], couplings, settings.threads, progress
        )
        judged = run_chains(
            sampler, settings.schedule, pooled.posterior, lambda run: posterior(run).diagnostics
        )
        return posterior(judged)


def _regression(
    state: State, terms: list[int], outlines: list[Outline], rng: Generator
) -> Regression:
    """Of the last term, with a path from each of the others at its strongest lag."""
    (*sources, k), grid = terms, state.terms[terms[-1]].spectrum
    own, powers = outlines[k], [each.spectrum.periodogram for each in state.terms]
    shapes = []
    for j in sources:
        # A source's line need not reach the channel, so the path does not carry it.
        gain = np.where(outlines[j].free, powers[j] / outlines[j].continuum, 1).clip(1)
        turn = -2j * np.pi * grid.bins / grid.n * _lag(state, j, k)
        shapes.append(np.sqrt(own.broad / (outlines[j].broad * gain)) * np.exp(turn))
    scales = np.sqrt([powers[k] / powers[j] for j in sources])
    chances = AT_A_LINE * np.any([outlines[j].free for j in terms], axis=0)
    paths = own.position, spline_size(own.position), np.arange(len(sources)), np.array(shapes)
    for left in reversed(range(ROUNDS + 1)):
        bins = np.flatnonzero(chances)
        pieces = np.column_stack([bins, bins + 1]), chances[bins], Fractions.none(chances.size)
        regression = Regression(*paths, scales * (chances > 0), *pieces)
        if not left:
            break
        if not (found := _misfits(state, terms, regression, rng) & (chances < AT_A_MISFIT)).any():
            break
        chances[found] = AT_A_MISFIT
    return regression


def _piloted(state: State, terms: list[int], regression: Regression, rng: Generator) -> Coupling:
    *sources, k = terms
    coupling = Coupling(k, sources, regression.repeated(len(sources)), len(sources))
    for _ in range(PILOTS):
        coupling.pilot(state, rng)
    return coupling


def _misfits(state: State, terms: list[int], regression: Regression, rng: Generator) -> Array:
    """The bins where what the mean regression leaves still follows a source."""
    (*sources, k), coupling = terms, _piloted(state, terms, regression, rng)
    left = np.zeros_like(state.noise(k))
    for _ in range(PILOTS):
        coupling.pilot(state, rng)
        left += state.noise(k) / PILOTS
    found = np.zeros(left.shape[1], bool)
    for j in sources:
        white = np.sum(state.residual(j).conj() * left, axis=0)  # CN(0, 1), once it is scaled
        white *= np.sqrt(state.counts[k] / state.psds[k]) / np.abs(
            state.terms[j].spectrum.coefficients
        )
        for width in WIDTHS:
            square = 2 * squared_modulus(np.convolve(white, np.ones(width), "same")) / width
            found |= ndimage.maximum_filter1d(square > threshold(found.size) ** 2, width)
    return found


def _lag(state: State, j: int, k: int) -> int:
    """In samples, or 0 if none is clear."""
    source, channel = (
        state.residual(i) / np.abs(state.terms[i].spectrum.coefficients) for i in (j, k)
    )
    grid = state.terms[k].spectrum
    peak = strongest_lag(np.sum(source.conj() * channel, axis=0), grid.n, min(grid.independence, 1))
    return peak.lag * bool(peak.excess > 1)


def _long_delays(pooled: PooledModel, names: Sequence[str]) -> Iterable[str]:
    state, plan = pooled.state(), pooled.plan
    for j, k in combinations(range(len(names)), 2):
        if (lag := abs(_lag(state, j, k))) > LONG_DELAY * plan.n:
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
