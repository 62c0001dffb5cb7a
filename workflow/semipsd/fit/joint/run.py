"""Running the chains: for as long as the user said, or until they have converged."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.settings import Schedule
from semipsd.fit.joint.convergence import AIM_ESS, AIM_R_HAT, longer, shortfall
from semipsd.fit.joint.part import Part
from semipsd.fit.joint.posterior import NoisePosterior
from semipsd.sampler.chain import Draws, Sampler
from semipsd.sampler.mixing import mixing
from semipsd.sampler.step import Step

PROBES = 300  # frequencies that are judged first
Judge = Callable[[list[NoisePosterior], Draws], Array]  # the mixing of a step's draws


def run_chains(
    parts: Sequence[Part],
    schedule: Schedule,
    threads: int | None,
    progress: Callable[[int], object],
    step: Step | None = None,
    judge: Judge | None = None,
) -> tuple[list[NoisePosterior], Draws]:
    sampler = Sampler([part.stretch for part in parts], step, threads, progress)
    while True:
        draws = sampler.run(schedule)
        noise = [part.posterior(draws, index) for index, part in enumerate(parts)]
        factor = _shortfall(noise, draws, judge) if schedule.automatic else 0
        if factor <= 1 or (following := longer(schedule, factor)) is None:
            return noise, draws
        schedule = following


def _shortfall(noise: list[NoisePosterior], draws: Draws, judge: Judge | None) -> float:
    """The first that is found, as judging every frequency takes as long as many sweeps."""

    def evidence() -> Iterator[Array]:
        if judge:
            yield judge(noise, draws)
        for each in noise:
            if each.size > 5 * PROBES:
                bins = (each.size * np.linspace(0, 1, PROBES, endpoint=False) ** 2).astype(int)
                yield mixing(np.moveaxis(each.log_psd_at(bins), -1, 0))
        for each in noise:
            yield from (piece[3:] for piece in each.surveyed())

    factors = (float(shortfall(statistics, AIM_ESS, AIM_R_HAT).max()) for statistics in evidence())
    return next((factor for factor in factors if factor > 1), 1.0)
