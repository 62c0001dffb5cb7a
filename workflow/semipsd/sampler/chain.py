"""The one chain driver: stretches of data, each with a noise model, and perhaps a signal."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from semipsd.core.arrays import Array
from semipsd.core.cores import available_threads
from semipsd.core.seeds import stream
from semipsd.core.settings import Schedule
from semipsd.core.spectra import Spectrum
from semipsd.sampler.noise import NoiseModel, acceptance

if TYPE_CHECKING:
    from semipsd.sampler.signal import Signal

LONGEST_RUN = 10  # iterations between exact corrections, and between draws of the signal
TUNINGS = 20


class Stretch(NamedTuple):
    """A segment of one detector's data."""

    spectrum: Spectrum
    model: NoiseModel


class Draws(NamedTuple):
    noise: list[Array]  # for each stretch: (chain, draw, parameter)
    acceptance: list[dict[str, float]]  # for each stretch: by move, after burn-in
    signal: Array  # (chain, draw, parameter); no parameters without a signal


class Chain:
    """Alternates between the signal, given all PSDs, and each noise, given its residual."""

    def __init__(
        self, stretches: Sequence[Stretch], signal: "Signal | None", rng: np.random.Generator
    ) -> None:
        self.powers = [spectrum.power for spectrum, _ in stretches]
        self.noises = [m.start(s.power, s.weight, rng) for s, m in stretches]
        self.signal = signal.start(self.psds, rng) if signal else None
        self.widths = [model.width for _, model in stretches] + [signal.width if signal else 0]
        # Runs in one call: few enough that progress shows and Ctrl-C is prompt.
        self.batch = int(np.clip(500_000 // sum(power.size for power in self.powers), 1, 100))

    @property
    def psds(self) -> list[Array]:
        return [noise.psd for noise in self.noises]

    def advance(self, runs: int, length: int) -> Iterator[list[Array]]:
        """Batches of draws: an array for each noise model, then one for the signal."""
        for done in range(0, runs, self.batch):
            count = min(self.batch, runs - done)
            draws = [np.empty((count, width)) for width in self.widths]
            together = 1 if self.signal else count
            for row in range(0, count, together):
                if self.signal:
                    self.powers = self.signal.update(self.psds, draws[-1][row])
                for noise, power, out in zip(self.noises, self.powers, draws, strict=False):
                    noise.update(power, length, out[row : row + together])
            yield draws

    def tune(self) -> None:
        for noise in self.noises:
            noise.tune()
            noise.tally[:] = 0
        if self.signal:
            self.signal.tune(self.psds)

    def run(self, schedule: Schedule, kept: Sequence[Array]) -> Iterator[int]:
        """Burn in, then fill `kept`. Yields the iterations done since it last did."""
        runs = -(-schedule.burn_in // LONGEST_RUN)
        stages = int(np.clip(runs // 10, 1, TUNINGS))
        for stage in np.array_split(np.arange(runs), stages) if runs else ():
            for draws in self.advance(stage.size, LONGEST_RUN):
                yield len(draws[0]) * LONGEST_RUN
            self.tune()

        length = max(n for n in range(1, LONGEST_RUN + 1) if schedule.thin % n == 0)
        every, done = schedule.thin // length, 0
        for draws in self.advance(schedule.kept * every, length):
            for out, batch in zip(kept, draws, strict=True):
                rows = batch[(every - 1 - done) % every :: every]
                out[done // every : done // every + len(rows)] = rows
            done += len(draws[0])
            yield len(draws[0]) * length


def sample(
    stretches: Sequence[Stretch],
    signal: "Signal | None",
    schedule: Schedule,
    threads: int | None = None,
    progress: Callable[[int], object] = lambda iterations: None,
) -> Draws:
    """Run the chains side by side. The draws do not depend on the number of threads."""
    widths = [model.width for _, model in stretches] + [signal.width if signal else 0]
    kept = [np.empty((schedule.chains, schedule.kept, width)) for width in widths]
    stop = threading.Event()

    def run(index: int) -> list[Array]:
        chain = Chain(stretches, signal, stream(schedule.seed, "chain", index))
        for iterations in chain.run(schedule, [array[index] for array in kept]):
            progress(iterations)
            if stop.is_set():
                break
        return [noise.tally for noise in chain.noises]

    # The matrices are small: threads inside BLAS would only get in the chains' way.
    with threadpool_limits(1), ThreadPoolExecutor(threads or available_threads()) as pool:
        try:
            tallies = list(pool.map(run, range(schedule.chains)))
        finally:
            stop.set()
    rates = [
        dict(zip(model.moves, acceptance(np.sum(each, axis=0)).round(4).tolist(), strict=True))
        for (_, model), *each in zip(stretches, *tallies, strict=True)
    ]
    return Draws(kept[:-1], rates, kept[-1])
