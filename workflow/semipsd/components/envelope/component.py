"""The envelope's pilot fit, and its step in the chain."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from semipsd.components.component import Component
from semipsd.components.envelope.part import Levels
from semipsd.components.envelope.walk import MEAN_DEVIATION, Blocks, sweep
from semipsd.core.arrays import Array, runs
from semipsd.core.draws import Draws
from semipsd.core.spectra import squared_modulus, white_coefficients
from semipsd.likelihood.likelihood import Likelihood
from semipsd.posterior.part import Part

WALK_SWEEPS = 3  # which together cost about as much as the auxiliary series that they are given
# Digital silence would send the level to zero. So its prior has the factor exp(−floor² / 2σ²) at
# each sample, where the floor is this share of the pilot's root mean square.
FLOOR = 1e-4
KEPT_DRAWS = 200  # of the levels, as each may have thousands of blocks


@dataclass(eq=False)
class Envelope(Component):
    """The level σ = exp(h) of each block of samples, which multiplies a term's innovations.

    A draw has the blocks' `log_level`, and the `mean_square` of σ. A sample with no weight, such as
    one in a long gap, keeps the level that the likelihood's modulation began with.

    If the spectrum's shape changes too, no one level can be divided out. The envelope then only
    describes the innovations as the pilot left them, and the likelihood has no modulation.
    """

    name = "envelope"

    terms: tuple[int]
    block: int  # samples
    weights: Array  # how much each sample counts in the likelihood
    log_level: Array
    scale: float  # τ
    described: Array | None = None  # those innovations
    shape_changes: bool = False
    sweeps: int = 2  # A draw costs about one.

    def sums(self, values: Array) -> Array:
        """Return the sum over each block's samples, without those that have no weight."""
        firsts = self.block * np.arange(self.log_level.size)
        return np.add.reduceat(values * (self.weights > 0), firsts)

    def at_samples(self, log_level: Array) -> Array:
        """Return σ. It is smooth across the samples with no weight, and so back to the first."""
        size = self.weights.size
        logs = log_level[self._counted // self.block]
        return np.exp(np.interp(np.arange(size), self._counted, logs, period=size))

    def update(self, likelihood: Likelihood, rng: Generator) -> None:
        self.log_level = self.log_level.copy()
        if self.described is None:
            self._draw_with_psd(likelihood, rng)
        else:
            self.scale = sweep_alone(self.log_level, self.scale, self.counts, self._power, rng)

    def draw(self) -> dict[str, Any]:
        return {"log_level": self.log_level.astype(np.float32), "mean_square": self._mean_square()}

    def parts(self, draws: Draws) -> dict[int, Part]:
        kept = draws.thinned(KEPT_DRAWS)
        logs = kept["log_level"] - np.log(kept["mean_square"])[:, None] / 2
        rounded = logs.astype(np.float32).astype(float)  # That halves their size on disk.
        divided = self.described is None
        gain = Draws({"mean_square": draws["mean_square"] if divided else np.ones(len(draws))})
        levels = Levels(self.name, gain, rounded, self.block, divided, self.shape_changes)
        return {self.terms[0]: levels}

    @cached_property
    def counts(self) -> Array:
        """The number of samples that each block counts for."""
        return self.sums(self.weights)

    @cached_property
    def _counted(self) -> Array:
        return np.flatnonzero(self.weights)

    @cached_property
    def _power(self) -> Array:
        return self.sums(np.square(np.asarray(self.described)))

    @cached_property
    def _floor(self) -> Array:
        return FLOOR**2 * self._mean_square() * self.counts

    def _mean_square(self) -> float:
        used = self.counts > 0
        return float(np.average(np.exp(2 * self.log_level[used]), weights=self.counts[used]))

    def _draw_with_psd(self, likelihood: Likelihood, rng: Generator) -> None:
        """Draw the mean of the whitened series z, and then its levels.

        The PSD leaves u = z / σ with a circulant precision Q, which ties all the blocks together.
        An auxiliary series v unties them (Marnissi and others 2018). With λ at least Q's largest
        eigenvalue:

            v ~ N((λ − Q) u, λ − Q),    log p(σ | v) = Σ (− log σ − λ u² / 2 + u v) + log p(σ)

        The filter whitens, so Q is near a multiple of 1, and v holds σ back very little.
        """
        (k,) = self.terms
        old = likelihood.modulations[k]
        n = old.level.size
        white = old.whiten(likelihood.unexplained(k))
        steady = white / old.level
        precision = n * likelihood.weights(k) / squared_modulus(old.whitener)
        largest = precision.max()
        noise = np.sqrt((largest - precision) * n / 2) * white_coefficients(n, rng)
        pull = precision * old.whitener * likelihood.innovation(k)
        auxiliary = largest * steady + np.fft.irfft(noise - pull, n)

        information = largest * np.sum(old.level**-2)
        mean = np.sum((largest * steady - auxiliary) / old.level) / information
        mean += rng.standard_normal() / np.sqrt(information)
        white -= mean
        likelihood.subtract(k, mean * n / old.whitener[:1], slice(1))

        power = self.sums(largest * white**2) + self._floor
        blocks = Blocks(self.counts, power, self.sums(white * auxiliary))
        for _ in range(WALK_SWEEPS):
            self.scale = sweep(self.log_level, self.scale, blocks, rng)
        level = old.level.copy()
        level[self._counted] = np.exp(self.log_level)[self._counted // self.block]
        likelihood.modulate(k, replace(old, level=level))


def sweep_alone(h: Array, scale: float, count: Array, power: Array, rng: Generator) -> float:
    """Make a sweep of the walk, given blocks of independent innovations.

    Their variance is unknown, so takes up any change in the mean of h. Both are drawn first.
    """
    h += MEAN_DEVIATION * rng.standard_normal() - h.mean()
    power = power + FLOOR**2 * power.sum() * count / count.sum()
    power *= rng.chisquare(count.sum()) / (power @ np.exp(-2 * h))
    return sweep(h, scale, Blocks(count, power, 0 * power), rng)


def outside_long_gaps(missing: Array, size: int, block: int, after: int = 0) -> Array:
    """Return a mask of the samples outside the long gaps, and so many samples `after` each."""
    lost = np.zeros(size, bool)
    inside = np.ones(size, bool)
    lost[missing] = True
    for first, stop in runs(lost):
        if stop - first > block:
            inside[np.arange(first, stop + after) % size] = False
    return inside
