"""The one chain driver: stretches of data, each with a noise model, and a step between them."""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from semipsd.core.arrays import Array
from semipsd.core.cores import available_threads
from semipsd.core.rows import Rows
from semipsd.core.seeds import stream
from semipsd.core.settings import Schedule
from semipsd.core.spectra import Spectrum
from semipsd.sampler.noise import LONGEST_RUN, NoiseModel, acceptance
from semipsd.sampler.step import Step

if TYPE_CHECKING:
    from semipsd.sampler.gaps import Gaps

TUNINGS = 20
LEAST_LESSON, RECALL = 20, 2500  # draws of burn-in that the chains learn from


class Stretch(NamedTuple):
    """A segment of one detector's data."""

    spectrum: Spectrum
    model: NoiseModel
    gaps: "Gaps | None" = None
    guess: Array | None = None  # the noise's periodogram to start from, if not the data's own


class Completion(NamedTuple):
    """What became of a stretch's gaps."""

    mean: Array  # of each unknown sample
    coefficients: Array  # the band's mean, less the trend


class Moment(NamedTuple):
    """A stretch in one draw, for checking the fit by."""

    coefficients: Array  # less the trend
    residual: Array  # less also what the step expects
    psd: Array  # of the residual


class Draws(NamedTuple):
    schedule: Schedule
    noise: list[Rows]  # for each stretch, chain after chain
    acceptance: list[dict[str, float]]  # for each stretch: by move, after burn-in
    step: Array  # (chain, draw, parameter); no parameters without a step
    completions: list[Completion | None]
    last: list[Moment]


class Chain:
    """Alternates between the step, given all PSDs, and each noise, given its residual."""

    def __init__(
        self, stretches: Sequence[Stretch], step: Step | None, rng: np.random.Generator
    ) -> None:
        self.data = [each.spectrum.coefficients for each in stretches]
        self.powers = [each.spectrum.power for each in stretches]
        self.noises = [
            model.start(spectrum.power if guess is None else guess, spectrum.weight, rng)
            for spectrum, model, _, guess in stretches
        ]
        self.gaps = {
            j: each.gaps.start(self.noises[j].psd, rng)
            for j, each in enumerate(stretches)
            if each.gaps
        }
        self.sweep = max(each.model.sweep for each in stretches)
        self.fill_due = self.sweep if self.gaps else sys.maxsize
        self.step = step.start(self.psds, rng) if step else None
        self.width = step.width if step else 0
        # Runs in one call: few enough that progress shows and Ctrl-C is prompt.
        self.batch = int(np.clip(500_000 // sum(power.size for power in self.powers), 1, 100))
        self.iterations = 0
        self.kept: list[list[Rows]] = []  # by batch

    @property
    def psds(self) -> list[Array]:
        return [noise.psd for noise in self.noises]

    def conditionals(self) -> Iterator[tuple[Array, Array | None]]:
        """Each stretch's variance and mean, given all else."""
        if self.step:
            return self.step.conditionals(self.psds, self.data)
        return ((psd, None) for psd in self.psds)

    def advance(self, runs: int, length: int) -> Iterator[list[Rows]]:
        """Batches of draws: for each noise model, then for the step."""
        for done in range(0, runs, self.batch):
            values, parts, row = np.empty((min(self.batch, runs - done), self.width)), [], 0
            while row < len(values):
                if self.iterations >= self.fill_due:
                    self._fill()
                together = min(len(values) - row, -(-(self.fill_due - self.iterations) // length))
                if self.step:
                    self.powers, together = self.step.update(self.psds, values[row]), 1
                pairs = zip(self.noises, self.powers, strict=True)
                parts.append([noise.update(power, length, together) for noise, power in pairs])
                row, self.iterations = row + together, self.iterations + together * length
            yield [*map(Rows.joined, zip(*parts, strict=True)), Rows.of(values)]

    def _fill(self) -> None:
        for index, given in enumerate(self.conditionals()):
            if index in self.gaps:
                self.data[index] = self.gaps[index].update(*given)
                self.powers[index] = np.abs(self.data[index]) ** 2
        if self.step:
            self.step.see(self.data)
        self.fill_due = self.iterations + self.sweep * min(g.sweeps for g in self.gaps.values())

    def tune(self) -> None:
        for noise in self.noises:
            noise.tune()
            noise.tally[:] = 0
        slack = self.step.slack(self.psds) if self.step and self.gaps else 1.0
        for index, (psd, _) in enumerate(self.conditionals() if self.gaps else ()):
            if index in self.gaps:
                self.gaps[index].tune(psd, slack)
        if self.step:
            self.step.tune()

    def burn_in(self, runs: int, tunings: int) -> Iterator[int]:
        """This and `keep` yield the iterations done since they last did."""
        self.kept = []
        for stage in np.array_split(np.arange(runs), tunings):
            for draws in self.advance(stage.size, LONGEST_RUN):
                self.kept = [*self.kept[-RECALL // self.batch :], draws]
                yield len(draws[0]) * LONGEST_RUN
            self.tune()

    def keep(self, count: int, thin: int) -> Iterator[int]:
        """Carry on until `count` draws are kept."""
        length = max(n for n in range(1, LONGEST_RUN + 1) if thin % n == 0)
        every, done = thin // length, 0
        wanted = count - sum(len(batch[0]) for batch in self.kept)
        for draws in self.advance(wanted * every, length):
            chosen = slice((every - 1 - done) % every, None, every)
            self.kept.append(draws if every == 1 else [rows[chosen] for rows in draws])
            done += len(draws[0])
            yield len(draws[0]) * length


class Sampler:
    """Chains side by side. Their draws do not depend on the number of threads."""

    def __init__(
        self,
        stretches: Sequence[Stretch],
        step: Step | None = None,
        threads: int | None = None,
        progress: Callable[[int], object] = lambda iterations: None,
    ) -> None:
        self.stretches, self.step, self.progress = stretches, step, progress
        self.threads = threads or available_threads()
        self.chains: list[Chain] = []
        self.burnt_in = 0

    def run(self, schedule: Schedule) -> Draws:
        """Carry on to the end of this schedule. A longer burn-in takes in what was kept so far."""
        if not self.chains:
            rngs = [stream(schedule.seed, "chain", index) for index in range(schedule.chains)]
            self.chains = self._map(partial(Chain, self.stretches, self.step), rngs)
        if schedule.burn_in > self.burnt_in:
            self._burn_in(-(-(schedule.burn_in - self.chains[0].iterations) // LONGEST_RUN))
            self.burnt_in = schedule.burn_in
        else:  # a run is extended only a few times, and every tuning keeps the posterior
            self._learn()
        self._drive(partial(Chain.keep, count=schedule.kept, thin=schedule.thin))

        (*noise, step), first = self._pooled(), self.chains[0]
        given, shape = [*first.conditionals()], (schedule.chains, schedule.kept, first.width)
        return Draws(
            schedule,
            noise,
            [*map(self._acceptance, range(len(noise)))],
            step.values.reshape(shape),
            [self._completion(index, *each) for index, each in enumerate(given)],
            [
                Moment(data, data if mean is None else data - mean, psd)
                for data, (psd, mean) in zip(first.data, given, strict=True)
            ],
        )

    def _acceptance(self, index: int) -> dict[str, float]:
        """For gaps, it is the share of draws whose equations were solved."""
        tally = np.sum([chain.noises[index].tally for chain in self.chains], axis=0)
        rates = dict(
            zip(self.stretches[index].model.moves, acceptance(tally).round(4).tolist(), strict=True)
        )
        if self.stretches[index].gaps:
            solved, tried = np.sum([chain.gaps[index].tally for chain in self.chains], axis=0)
            rates["gaps"] = float(solved / tried) if tried else 1.0
        return rates

    def _completion(self, index: int, psd: Array, signal: Array | None) -> Completion | None:
        if not self.stretches[index].gaps:
            return None
        each = [chain.gaps[index] for chain in self.chains]
        if count := sum(gaps.tally[1] for gaps in each):
            psd = count / sum(gaps.totals[0] for gaps in each)
            signal = sum(gaps.signal for gaps in each) / count
        mean = each[0].expected(psd, signal)
        return Completion(mean.current, mean.coefficients[mean.band])

    def _burn_in(self, runs: int) -> None:
        """In two halves, after each of which the chains learn from each other."""
        self._learn()
        tunings = np.arange(np.clip(runs // 10, 1, TUNINGS))
        stages = np.array([stage.size for stage in np.array_split(np.arange(runs), tunings.size)])
        for half in np.array_split(stages, 2) if runs > 0 else ():
            if half.size:
                self._drive(partial(Chain.burn_in, runs=half.sum(), tunings=half.size))
                self._learn(settling=0.3)
        for chain in self.chains:
            chain.kept = []

    def _learn(self, settling: float = 0.0) -> None:
        count = sum(len(batch[0]) for batch in self.chains[0].kept)
        if count >= LEAST_LESSON:
            rows = np.arange(count * len(self.chains)).reshape(-1, count)[
                :, int(settling * count) :
            ]
            for index, draws in enumerate(self._pooled()[:-1]):
                for chain in self.chains:
                    chain.noises[index].learn(draws[rows.ravel()], len(self.chains))

    def _pooled(self) -> list[Rows]:
        batches = [batch for chain in self.chains for batch in chain.kept]
        return [*map(Rows.joined, zip(*batches, strict=True))]

    def _drive(self, work: Callable[[Chain], Iterator[int]]) -> None:
        stop = threading.Event()

        def drive(chain: Chain) -> None:
            for iterations in work(chain):
                self.progress(iterations)
                if stop.is_set():
                    break

        self._map(drive, self.chains, stop)

    def _map(self, function: Callable, items: list, stop: threading.Event | None = None) -> list:
        # The matrices are small: threads inside BLAS would only get in the chains' way.
        with _blas().limit(limits=1), ThreadPoolExecutor(self.threads) as pool:
            try:
                return list(pool.map(function, items))
            finally:
                if stop:
                    stop.set()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()
