"""The one driver: chains side by side, through burn-in and on to the draws that are kept."""

import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from semipsd.components.component import Component
from semipsd.core import interruption
from semipsd.core.arrays import Array
from semipsd.core.cores import available_threads
from semipsd.core.draws import Draws
from semipsd.core.seeds import stream
from semipsd.core.settings import Schedule
from semipsd.likelihood.likelihood import Likelihood
from semipsd.mcmc.chain import Batch, Chain
from semipsd.noise.model import LONGEST_RUN, Startable, acceptance
from semipsd.posterior.part import Part

# In a burn-in, and the runs that an acceptance rate needs.
TUNINGS = 20
SHORTEST_STAGE = 10
FEWEST_DRAWS = 20  # of a chain, from which its mixing can be judged
TRANSIENT = 0.3  # the share of a half of burn-in that may still be on its way, so is not judged


class Samples(NamedTuple):
    """All that the chains have kept."""

    schedule: Schedule
    noise: list[Draws]  # of each term's noise model
    acceptance: list[dict[str, float]]  # of each one's moves, after burn-in
    draws: dict[Component, Draws]
    means: dict[Component, dict[str, Any]]  # of what each component averages
    innovations: list[Array]  # each term's posterior mean, within its band
    last: Likelihood  # of the first chain

    def parts(self, j: int) -> dict[str, Part]:
        """Return what the components add to the posterior of term j, by name."""
        own = (each.parts(draws).get(j) for each, draws in self.draws.items() if j in each.terms)
        return {part.name: part for part in own if part}


class Sampler:
    """The draws do not depend on the number of threads."""

    def __init__(
        self,
        pilot: Likelihood,
        models: Sequence[Startable],
        components: Sequence[Component] = (),
        threads: int | None = None,
        progress: Callable[[int], object] = lambda iterations: None,
    ) -> None:
        self.pilot = pilot
        self.models = models
        self.components = components
        self.threads = threads or available_threads()
        self.progress = progress
        self.chains: list[Chain] = []
        self.burnt_in = 0

    def run(self, schedule: Schedule) -> Samples:
        """Carry on to the end of this schedule. A longer burn-in takes in what was kept so far."""
        if not self.chains:
            rngs = [stream(schedule.seed, "chain", index) for index in range(schedule.chains)]
            self.chains = self._map(partial(Chain, self.pilot, self.models, self.components), rngs)
        self._adapt()  # a run is extended only a few times, and each adaptation keeps the posterior
        if schedule.burn_in > self.burnt_in:
            self._burn_in(-(-(schedule.burn_in - self.chains[0].iterations) // LONGEST_RUN))
            self.burnt_in = schedule.burn_in
        self._drive(partial(Chain.keep, count=schedule.kept, thin=schedule.thin))
        if any(chain.size < schedule.kept for chain in self.chains):
            schedule = self._cut_short(schedule)

        pooled = self._pooled()
        count = len(self.models)
        return Samples(
            schedule,
            noise=pooled[:count],
            acceptance=[*map(self._acceptance, range(count))],
            draws=dict(zip(self.components, pooled[count:], strict=True)),
            means={each: self._means(index) for index, each in enumerate(self.components)},
            innovations=[*map(self._mean_noise, range(count))],
            last=self.chains[0].current(),
        )

    @property
    def work(self) -> float:
        """That of a chain so far, on average."""
        return sum(chain.work for chain in self.chains) / max(len(self.chains), 1)

    def _cut_short(self, schedule: Schedule) -> Schedule:
        """After an interruption, give the chains equal numbers of draws, and enough to judge by."""
        count = min(c.size for c in self.chains)
        burn_in = min(c.iterations for c in self.chains)
        burn_in = min(burn_in, schedule.burn_in)
        thin = schedule.thin
        if count < FEWEST_DRAWS:
            count = FEWEST_DRAWS
            thin = min(thin, LONGEST_RUN)
            self._map(lambda chain: [*chain.keep(count, thin)], self.chains)
        for chain in self.chains:
            chain.select(slice(count))
        iterations = burn_in + count * thin
        return replace(
            schedule, iterations=iterations, burn_in=burn_in, thin=thin, interrupted=True
        )

    def _acceptance(self, j: int) -> dict[str, float]:
        rates = acceptance(*(chain.noises[j].tally for chain in self.chains))
        return dict(zip(self.models[j].moves, rates.round(4).tolist(), strict=True))

    def _means(self, index: int) -> dict[str, Any]:
        sums = [c.sums[index] for c in self.chains]
        rounds = sum(c.rounds for c in self.chains)
        return {name: sum(each[name] for each in sums) / rounds for name in sums[0]}

    def _mean_noise(self, j: int) -> Array:
        if not self.components:
            return self.pilot.noise(j)
        total = sum(chain.noise_sums[j] for chain in self.chains)
        return np.divide(total, sum(chain.rounds for chain in self.chains))

    def _burn_in(self, runs: int) -> None:
        """Burn in by two halves, after each of which the chains adapt to each other's draws."""
        tunings = np.clip(runs // SHORTEST_STAGE, 1, TUNINGS)
        stages = np.array([stage.size for stage in np.array_split(np.arange(runs), tunings)])
        for half in np.array_split(stages, 2) if runs > 0 else ():
            if half.size:
                self._drive(partial(Chain.burn_in, runs=half.sum(), tunings=half.size))
                self._adapt(TRANSIENT)
        for chain in self.chains:
            chain.forget()

    def _adapt(self, skipped: float = 0.0) -> None:
        count = self.chains[0].size
        chains = len(self.chains)
        if count >= FEWEST_DRAWS and not interruption.requested.is_set():
            rows = np.arange(count * chains).reshape(chains, -1)[:, int(skipped * count) :]
            judged = [draws.take(rows.ravel()) for draws in self._pooled()]
            for chain in self.chains:
                chain.adapt(judged, chains)

    def _pooled(self) -> Batch:
        batches = [batch for chain in self.chains for batch in chain.kept]
        return [*map(Draws.concatenate, zip(*batches, strict=True))]

    def _drive(self, work: Callable[[Chain], Iterator[int]]) -> None:
        """The chains take turns, so that they keep abreast however few the threads."""
        stop = threading.Event()
        waiting = deque(map(work, self.chains))

        def drive(_: Chain) -> None:
            while not (stop.is_set() or interruption.requested.is_set()):
                try:
                    batches = waiting.popleft()
                except IndexError:
                    return
                with suppress(StopIteration):
                    self.progress(next(batches))
                    waiting.append(batches)

        self._map(drive, self.chains, stop)

    def _map(self, function: Callable, items: list, stop: threading.Event | None = None) -> list:
        with one_blas_thread(), ThreadPoolExecutor(self.threads) as pool:
            try:
                return list(pool.map(function, items))
            finally:
                if stop:
                    stop.set()


def one_blas_thread() -> AbstractContextManager:
    """The matrices are small. Threads inside BLAS would slow them, and change their rounding."""
    return _blas("scipy.linalg" in sys.modules).limit(limits=1)


@cache
def _blas(with_scipy: bool) -> ThreadpoolController:
    """It knows only the libraries that are loaded by then, and SciPy has a BLAS of its own."""
    return ThreadpoolController()
