"""Chains that run until they have converged."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar, cast

import numpy as np

from semipsd.components.transients.component import crowded
from semipsd.core.draws import Draws
from semipsd.core.settings import Schedule
from semipsd.fit.joint.convergence import AIM_ESS, AIM_R_HAT, longer, shortfall
from semipsd.fit.joint.posterior import NoisePosterior
from semipsd.kernels.diagnostics import Diagnostics
from semipsd.mcmc.driver import Sampler, Samples
from semipsd.noise.model import NoiseModel

PROBES, PROBED_FROM = 300, 1500  # frequencies that are judged first, in a band of so many
MOST_WAVELET_ITERATIONS = 1_000_000  # their mean number times the iterations


@dataclass(eq=False)
class Run:
    """The draws so far."""

    models: list[NoiseModel]  # on the terms' frequencies
    noise: list[NoisePosterior]
    samples: Samples


R = TypeVar("R")
Judge = Callable[[Run], Diagnostics]


def until_converged(
    sampler: Sampler,
    schedule: Schedule,
    result: Callable[[Samples], R],
    shortfall: Callable[[R], float],
) -> tuple[R, bool]:
    """Or for as long as the user said. Also whether that was interrupted."""
    last: list[R] = []
    while True:
        samples = sampler.run(schedule)
        if samples.schedule.interrupted:  # the last whole run has the better draws
            return last[0] if last else result(samples), True
        last = [result(samples)]
        factor = shortfall(last[0]) if schedule.automatic else 0
        if factor <= 1 or (following := longer(schedule, factor)) is None:
            return last[0], False
        schedule = following


def run_chains(
    sampler: Sampler,
    schedule: Schedule,
    posterior: Callable[[int, NoiseModel, Samples], NoisePosterior],
    judge: Judge | None = None,
) -> Run:
    """Until the PSDs, and what `judge` gives, have converged."""
    models = cast(list[NoiseModel], [*sampler.models])

    def result(samples: Samples) -> Run:
        return Run(
            models, [posterior(j, model, samples) for j, model in enumerate(models)], samples
        )

    def factor(run: Run) -> float:
        spent = any(_spent(each.wavelets, run.samples.schedule) for each in run.noise)
        return 0 if spent else _shortfall(run, judge)

    run, interrupted = until_converged(sampler, schedule, result, factor)
    for each in run.noise:
        each.schedule = replace(each.schedule, interrupted=interrupted)
    return run


def _spent(wavelets: Draws | None, schedule: Schedule) -> bool:
    """Whether a run should end for its wavelets' sake, converged or not.

    Where they have run out, the model is wrong, and more draws would not mend it. And dozens of
    them make each iteration so slow that the usual cap would take a quarter of an hour.
    """
    count = 0.0 if wavelets is None else wavelets["time"].lengths.mean()
    return crowded(wavelets) or count * schedule.iterations > MOST_WAVELET_ITERATIONS


def _shortfall(run: Run, judge: Judge | None) -> float:
    """The first that is found, as judging every frequency takes as long as many sweeps."""

    def evidence() -> Iterator[Diagnostics]:
        if judge:
            yield judge(run)
        places = np.linspace(0, 1, PROBES, endpoint=False) ** 2
        for each in run.noise:
            if each.size > PROBED_FROM:
                yield each.diagnose((each.size * places).astype(int))
        for each in run.noise:
            yield from (summary.diagnostics for summary in each.summaries())

    factors = (float(shortfall(found, AIM_ESS, AIM_R_HAT).max()) for found in evidence())
    return next((factor for factor in factors if factor > 1), 1.0)
