"""A noise model for a mean of K periodograms, whose errors shrink without end as K grows.

The spline model describes all the bins but the pilot's free ones. Each of those has Jeffreys's
prior, and so the posterior

    S | I ~ InverseGamma(K, K I)
"""

from dataclasses import dataclass, replace
from typing import ClassVar, cast

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array, runs
from semipsd.core.draws import Draws
from semipsd.core.stored import stored
from semipsd.noise.model import LONGEST_RUN, Line, NoiseChain, NoiseCurves, NoiseModel
from semipsd.noise.spline.lines import line_in, peaks


@stored("pooled")
@dataclass(frozen=True)
class Pooled:
    """Beside the noise model's own, a draw has the PSD in the `free` bins.

    A finished fit's draws also have `log_levels`, for epochs that scatter: the logarithm of a
    factor on the PSD at the middle of each octave.
    """

    sweep: ClassVar[int] = LONGEST_RUN

    noise: NoiseCurves
    free: Array  # the bins' indices
    continuum: Array  # the pilot's, in those bins
    octaves: Array  # each bin's place among those middles

    @property
    def name(self) -> str:
        return self.noise.name

    @property
    def moves(self) -> tuple[str, ...]:
        return cast(NoiseModel, self.noise).moves

    @property
    def fewest_draws(self) -> int:
        return self.noise.fewest_draws

    def start(self, periodogram: Array, counts: Array, rng: Generator) -> "PooledChain":
        return PooledChain(self, periodogram, counts, rng)

    def psd(self, draws: Draws, low: int, high: int) -> Array:
        psd = self.noise.psd(draws, low, high)
        inside = slice(*self.free.searchsorted([low, high]))
        psd[:, self.free[inside] - low] = draws["free"][:, inside]
        logs = draws.variables.get("log_levels")
        if logs is not None:
            distances = np.abs(self.octaves[low:high] - np.arange(logs.shape[1])[:, None])
            psd *= np.exp(logs @ np.maximum(1 - distances, 0))
        return psd

    def with_blur(self, draws: Draws, periodogram: Array, rng: Generator) -> Draws:
        """A notch is filled from its sides. That bias is taken for one more error of the draws.

        Under Hann's window, whose variance is a third of a bin squared, it is about Δ²I / 6 I.
        """
        bends = np.diff(np.pad(periodogram, 1, "edge"), 2) / periodogram
        size = np.abs(bends[self.free] / 6).clip(max=1) * (periodogram[self.free] < self.continuum)
        free = draws["free"] * np.exp(size * rng.standard_normal(draws["free"].shape))
        return Draws(draws.variables | {"free": free})

    def probes(self, draws: Draws) -> Array | None:
        return None

    def lines(self, draws: Draws) -> list[Line]:
        found = self.noise.lines(draws)
        gains = draws["free"] / self.continuum
        mean = np.log(gains).mean(axis=0)
        for first, stop in runs(np.bincount(self.free) > 0):
            start = int(self.free.searchsorted(first))
            for low, high in peaks(mean, start, start + stop - first):
                found += line_in(gains[:, low:high], self.free[low])
        return sorted(found)

    def traces(self, draws: Draws) -> dict[str, Array]:
        return self.noise.traces(draws)

    def saturation(self, draws: Draws) -> str | None:
        return self.noise.saturation(draws)


class PooledChain:
    """The noise model's chain counts nothing in the free bins."""

    def __init__(self, model: Pooled, periodogram: Array, counts: Array, rng: Generator) -> None:
        self.model = model
        self.rng = rng
        self.counts = counts[model.free]
        self.free = periodogram[model.free]
        others = counts.copy()
        others[model.free] = 0
        self.chain: NoiseChain = cast(NoiseModel, model.noise).start(
            self._bridged(periodogram), others, rng
        )
        self.tally, self.tune, self.adapt = self.chain.tally, self.chain.tune, self.chain.adapt

    @property
    def effort(self) -> float:
        return self.chain.effort

    @property
    def psd(self) -> Array:
        psd = self.chain.psd.copy()
        psd[self.model.free] = self.free
        return psd

    def update(self, periodogram: Array, iterations: int, size: int) -> Draws:
        draws = self.chain.update(self._bridged(periodogram), iterations, size)
        gammas = self.rng.standard_gamma(self.counts, (size, self.counts.size))
        free = self.counts * periodogram[self.model.free] / gammas
        self.free = free[-1]
        return replace(draws, variables=draws.variables | {"free": free})

    def _bridged(self, periodogram: Array) -> Array:
        bridged = periodogram.copy()
        bridged[self.model.free] = self.model.continuum
        return bridged
