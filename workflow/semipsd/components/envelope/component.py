"""The envelope's pilot fit, and its step in the chain."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from semipsd.components.component import Component, ComponentChain
from semipsd.components.envelope.walk import MEAN_DEVIATION, Blocks, sweep
from semipsd.core.arrays import Array, runs
from semipsd.core.draws import Draws
from semipsd.core.spectra import squared_modulus, white_coefficients
from semipsd.likelihood.likelihood import State
from semipsd.likelihood.modulation import Modulation

WALK_SWEEPS = 3  # which together cost about as much as the auxiliary series that they are given
# Digital silence would send the level to zero. So its prior has the factor exp(−floor² / 2σ²) at
# each sample, where the floor is this share of the pilot's root mean square.
FLOOR = 1e-4


@dataclass(eq=False)
class Envelope(Component):
    """The level σ = exp(h) of each block of samples, which multiplies the innovations.

    A draw has the blocks' `log_level`, and the `mean_square` of σ over the samples that are
    counted. The others, such as a long gap's, keep the level that the modulation began with.

    If the spectrum's shape changes too, no one level can be divided out. The envelope then only
    describes the innovations as the pilot left them, and the state has no modulation.
    """

    term: int
    block: int  # samples
    counted: Array  # a mask of the term's samples
    log_level: Array  # where the chains begin
    scale: float  # τ, likewise
    described: Array | None = None  # those innovations
    shape_changes: bool = False

    def sums(self, values: Array) -> Array:
        """Over the counted samples of each block."""
        firsts = self.block * np.arange(self.log_level.size)
        return np.add.reduceat(values * self.counted, firsts)

    def at_samples(self, log_level: Array) -> Array:
        """σ. It is smooth across the samples that are not counted, and so back to the first."""
        size, counted = self.counted.size, np.flatnonzero(self.counted)
        logs = np.interp(np.arange(size), counted, log_level[counted // self.block], period=size)
        return np.exp(logs)

    def pilot(self, state: State, rng: Generator) -> None:
        chain = self.start(state, rng)
        chain.update(state)
        self.log_level, self.scale = chain.log_level, chain.scale

    def start(self, state: State, rng: Generator) -> "EnvelopeChain":
        return EnvelopeChain(self, rng)


class EnvelopeChain(ComponentChain):
    def __init__(self, envelope: Envelope, rng: Generator) -> None:
        self.envelope, self.rng = envelope, rng
        self.log_level, self.scale = envelope.log_level.copy(), envelope.scale
        self.count = envelope.sums(np.ones(envelope.counted.size))
        self.samples = np.flatnonzero(envelope.counted)
        self.blocks = self.samples // envelope.block  # of each of those
        self.floor = FLOOR**2 * self._mean_square() * self.count
        self.power = None if envelope.described is None else envelope.sums(envelope.described**2)
        self.sweeps = 2 if self.power is None else 4  # a draw costs about one

    def update(self, state: State) -> Draws:
        if self.power is None:
            self._draw_with_psd(state)
        else:
            self.scale = sweep_alone(self.log_level, self.scale, self.count, self.power, self.rng)
        log_level = self.log_level[None].astype(np.float32)
        return Draws({"log_level": log_level, "mean_square": np.array([self._mean_square()])})

    def _mean_square(self) -> float:
        used = self.count > 0
        return float(np.average(np.exp(2 * self.log_level[used]), weights=self.count[used]))

    def _draw_with_psd(self, state: State) -> None:
        """Draw the mean of the innovations e, and then their levels.

        The PSD leaves u = e / σ with a circulant precision Q, which ties all the blocks together.
        An auxiliary series v unties them (Marnissi and others 2018). With λ at least Q's largest
        eigenvalue, and the whitened residual r:

            v ~ N(λ u − Q r, λ − Q),    log p(σ | v) = Σ (− log σ − λ u² / 2 + u v) + log p(σ)

        The filter whitens, so Q is near a multiple of 1, and v holds σ back very little.
        """
        envelope, j, rng = self.envelope, self.envelope.term, self.rng
        old, (x, weights) = state.modulations[j], state.gaussian(j)
        n, steady = old.level.size, old.innovations / old.level
        precision = n * weights / squared_modulus(old.whitener)
        largest = precision.max()
        noise = np.sqrt((largest - precision) * n / 2) * white_coefficients(n, rng)
        auxiliary = largest * steady + np.fft.irfft(noise - precision * old.whitener * x, n)

        information = largest * np.sum(old.level**-2)
        mean = np.sum((largest * steady - auxiliary) / old.level) / information
        innovations = old.innovations - mean - rng.standard_normal() / np.sqrt(information)
        power, cross = (envelope.sums(innovations * z) for z in (largest * innovations, auxiliary))
        blocks = Blocks(self.count, power + self.floor, cross)
        for _ in range(WALK_SWEEPS):
            self.scale = sweep(self.log_level, self.scale, blocks, rng)

        level = old.level.copy()
        level[self.samples] = np.exp(self.log_level)[self.blocks]
        state.modulations[j] = replace(old, level=level, innovations=innovations)
        state.subtract(j, old.colour(steady - innovations / level))


def sweep_alone(h: Array, scale: float, count: Array, power: Array, rng: Generator) -> float:
    """Of the walk, given blocks of independent innovations.

    Their variance is unknown, so takes up any change in the mean of h. Both are drawn first.
    """
    h += MEAN_DEVIATION * rng.standard_normal() - h.mean()
    power = power + FLOOR**2 * power.sum() * count / count.sum()
    power *= rng.chisquare(count.sum()) / (power @ np.exp(-2 * h))
    return sweep(h, scale, Blocks(count, power, 0 * power), rng)


def modulate(state: State, j: int, modulation: Modulation) -> None:
    """Make term j's residual the steady one."""
    state.modulations[j] = modulation
    steady = modulation.colour(modulation.innovations / modulation.level)
    state.subtract(j, state.residuals[j] - steady)


def outside_long_gaps(missing: Array, size: int, block: int, after: int = 0) -> Array:
    """A mask of the samples. It leaves out the long gaps, and so many samples `after` each."""
    lost, inside = np.zeros(size, bool), np.ones(size, bool)
    lost[missing] = True
    for first, stop in runs(lost):
        if stop - first > block:
            inside[np.arange(first, stop + after) % size] = False
    return inside
