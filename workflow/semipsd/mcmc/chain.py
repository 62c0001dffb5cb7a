"""One Markov chain: a Gibbs sampler over the components and the noise models."""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from semipsd.components.component import Component
from semipsd.components.linear import with_blocks
from semipsd.core.draws import Draws
from semipsd.likelihood.likelihood import Likelihood
from semipsd.noise.model import LONGEST_RUN, Startable

# Runs in one batch, times their bins: few enough that progress shows and Ctrl-C is prompt.
BATCH_BINS = 500_000
LONGEST_BATCH = 100
RECALL = 2500  # draws of burn-in that are held, for the proposals to adapt to

Batch = list[Draws]  # of each noise model, and then of each component


class Chain:
    """It draws each component given all the rest, and then each PSD given its residual.

    That is the blocked Gibbs sampler of Edwards, Meyer and Christensen (2015), whose equation 14
    says that the PSDs are independent, given the components.
    """

    def __init__(
        self,
        pilot: Likelihood,
        models: Sequence[Startable],
        components: Sequence[Component],
        rng: Generator,
    ) -> None:
        self.likelihood = pilot.copy()
        self.rng = rng
        self.periodograms = [pilot.periodogram(j) for j in range(len(models))]
        given = zip(models, self.periodograms, pilot.counts, strict=True)
        self.noises = [model.start(power, counts, rng) for model, power, counts in given]
        self.components = [component.start(self.current(), rng) for component in components]
        self.steps = with_blocks(self.components, pilot)
        self.sweep = max(model.sweep for model in models)
        self.batch = int(np.clip(BATCH_BINS // sum(map(len, pilot.counts)), 1, LONGEST_BATCH))
        self.iterations = 0
        self.thin = LONGEST_RUN  # iterations between the draws that are kept
        self.work = 0.0
        self.due = [0] * len(self.steps)  # the iteration of each step's next update
        self.latest = dict.fromkeys(self.components, Draws({}))
        self.forget()

    def forget(self) -> None:
        """Drop all the draws so far."""
        self.kept: list[Batch] = []
        # Each term's noise, and what the components average, are summed once in each sweep.
        self.average_due = self.iterations
        self.rounds = 0
        self.noise_sums = [np.zeros_like(self.likelihood.noise(j)) for j in range(len(self.noises))]
        self.sums: list[dict[str, Any]] = [defaultdict(int) for _ in self.components]

    def current(self) -> Likelihood:
        """Return the likelihood, with the noise models' latest PSDs."""
        self.likelihood.psds = [noise.psd for noise in self.noises]
        return self.likelihood

    def advance(self, runs: int, length: int) -> Iterator[Batch]:
        """Yield a draw after each of so many runs of `length` iterations."""
        for done in range(0, runs, self.batch):
            left = min(self.batch, runs - done)
            noises = []
            components = []
            while left:
                if self.iterations >= min(self.due, default=sys.maxsize):
                    self._update_components()
                wait = min(self.due, default=sys.maxsize) - self.iterations
                together = min(left, max(1, -(-wait // length)))
                pairs = zip(self.noises, self.periodograms, strict=True)
                noises.append([noise.update(each, length, together) for noise, each in pairs])
                components += [tuple(self.latest.values())] * together
                left = left - together
                self.iterations = self.iterations + together * length
                self.work += together * length / self.sweep * self.effort
            parts = (*zip(*noises, strict=True), *zip(*components, strict=True))
            yield [*map(Draws.concatenate, parts)]

    def burn_in(self, runs: int, tunings: int) -> Iterator[int]:
        """Run and tune. Like `keep`, this yields the iterations done since it last did."""
        self.kept = []
        for stage in np.array_split(np.arange(runs), tunings):
            for batch in self.advance(stage.size, LONGEST_RUN):
                self.kept = [*self.kept[-RECALL // self.batch :], batch]
                yield len(batch[0]) * LONGEST_RUN
            for noise in self.noises:
                noise.tune()
                noise.tally.fill(0)
            for step in self.steps:
                step.tune(self.current())

    def adapt(self, judged: Batch, chains: int) -> None:
        """Adapt the moves to the draws of so many chains."""
        for noise, draws in zip(self.noises, judged, strict=False):
            noise.adapt(draws, chains)
        for component, draws in zip(self.components, judged[len(self.noises) :], strict=True):
            component.adapt(draws)

    def keep(self, count: int, thin: int) -> Iterator[int]:
        """Carry on until `count` draws are kept. Any from before are thinned to match."""
        if self.kept and thin > self.thin:
            stride = thin // self.thin
            self.select(slice(self.size % stride + stride - 1, None, stride))
        self.thin = thin
        length = max(n for n in range(1, LONGEST_RUN + 1) if thin % n == 0)
        every = thin // length
        done = 0
        self.due = [self.iterations] * len(self.due)  # so that even a short run has its means
        for batch in self.advance((count - self.size) * every, length):
            chosen = slice((every - 1 - done) % every, None, every)
            self.kept.append(batch if every == 1 else [draws.take(chosen) for draws in batch])
            done += len(batch[0])
            yield len(batch[0]) * length

    def select(self, which: slice) -> None:
        """Keep only these of the draws so far."""
        self.kept = [[Draws.concatenate(each).take(which) for each in zip(*self.kept, strict=True)]]

    @property
    def effort(self) -> float:
        """The work of a sweep of the noise models, over that of a plain one."""
        return sum(noise.effort for noise in self.noises) / len(self.noises)

    @property
    def size(self) -> int:
        """How many draws are kept."""
        return sum(len(batch[0]) for batch in self.kept)

    def _update_components(self) -> None:
        likelihood = self.current()
        moved: set[Component] = set()
        for index, step in enumerate(self.steps):
            if self.iterations >= self.due[index]:
                step.update(likelihood, self.rng)
                moved.update(step.moved)
                self.work += sum(each.work * len(each.terms) for each in step.moved) / len(
                    self.noises
                )
                self.due[index] = self.iterations + self.sweep * step.sweeps
        for component in moved:
            self.latest[component] = Draws.single(component.draw())
        self.periodograms = [likelihood.periodogram(j) for j in range(len(self.noises))]
        if self.iterations >= self.average_due:
            self._add_to_means()

    def _add_to_means(self) -> None:
        self.rounds += 1
        self.average_due = self.iterations + self.sweep
        for j, total in enumerate(self.noise_sums):
            total += self.likelihood.noise(j)
        for sums, component in zip(self.sums, self.components, strict=True):
            for name, value in component.averaged().items():
                sums[name] += value
