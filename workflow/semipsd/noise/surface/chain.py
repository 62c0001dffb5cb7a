"""The surface's chain, as a noise model of the driver.

Given their variances, the coefficients are c = mean + deviation × u under the Gaussian
approximation, so the posterior is

    p(variances | approximation) N(u | 0, I) exp R(c),    R = log L − its approximation

Every move but one is exact for the first two factors, and is corrected by R alone.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.draws import Draws, Ragged
from semipsd.kernels.hamiltonian import hamiltonian_move
from semipsd.noise.model import LONGEST_RUN, TALLY, acceptance
from semipsd.noise.surface.model import LOWEST, Cells, Gaussian
from semipsd.noise.surface.prior import STEADY, VARIANCES, Variances

MOVES = ("coefficients", "all variances", "some variances")
COEFFICIENTS, ALL, SOME = range(3)
# About a quarter turn, which renews a Gaussian; leapfrog steps.
ORBIT = 1.5
MOST_STEPS = 12
# The acceptance of the first and the last move.
TARGETS = (0.75, 0.4)
TUNING_GAIN = 2.0
# Where all the variances are seldom renewed at once, others help.
STIFF = 0.4
STIFF_MOVES = 3
PROBES = 96  # cells at which η is kept, as its convergence there stands for that of all


@dataclass(frozen=True)
class Surface:
    """A draw has the nonzero `coefficients`, their flat `indices`, the `trend`, and `probes`."""

    moves: ClassVar[tuple[str, ...]] = MOVES
    sweep: ClassVar[int] = LONGEST_RUN

    cells: Cells
    gaussian: Gaussian

    def start(self, periodogram: Array, counts: Array, rng: Generator) -> "SurfaceChain":
        """Start a chain on the cells' data, which nothing else changes."""
        return SurfaceChain(self.cells, self.gaussian, rng)


class SurfaceChain:
    def __init__(self, cells: Cells, gaussian: Gaussian, rng: Generator) -> None:
        self.cells = cells
        self.gaussian = gaussian
        self.rng = rng
        self.tally = np.zeros(len(MOVES), TALLY)
        self.effort = 1.0
        self.step_size = 0.3
        self.share = 0.3
        self.stiff = True
        times, frequencies = cells.power.shape  # a lattice, by the golden ratio
        lattice = (np.arange(PROBES) + 0.5) * np.array([[1 / PROBES], [(5**0.5 - 1) / 2]]) % 1
        rows, columns = (lattice * [[times], [frequencies]]).astype(int)
        self.probes = cells.time[rows], cells.frequency[columns]

        self.trend = gaussian.variances.draw_trend(rng)
        self.indices = gaussian.variances.draw(self.trend, rng)
        self.mean, self.deviation = gaussian.moments(self.indices)
        self.u = rng.standard_normal(self.mean.shape) / 2
        self.error = self._error(self.c)[0]

    @property
    def c(self) -> Array:
        return self.mean + self.deviation * self.u

    @property
    def psd(self) -> Array:
        return np.exp(self.cells.surface(self.c).clip(LOWEST, -LOWEST)).ravel()

    def update(self, periodogram: Array, iterations: int, size: int) -> Draws:
        """One sweep stands for a run, however short."""
        trends = []
        probes = []
        places = []
        values = []
        for _ in range(size):
            with np.errstate(over="ignore", invalid="ignore"):  # which a rejection answers
                self._sweep()
            c = self.c
            trends.append(self.trend)
            probes.append(np.sum(self.probes[0] @ c * self.probes[1], axis=1))
            places.append(np.flatnonzero(c).astype(np.int32))
            values.append(c.ravel()[places[-1]].astype(np.float32))
        sparse = {"indices": Ragged.of(places), "coefficients": Ragged.of(values)}
        return Draws({"trend": np.array(trends), "probes": np.array(probes), **sparse})

    def tune(self) -> None:
        rates = acceptance(self.tally)
        factors = np.exp(TUNING_GAIN * (rates[[COEFFICIENTS, SOME]] - TARGETS))
        self.step_size = min(self.step_size * factors[0], ORBIT)
        self.share = min(self.share * factors[1], 1) if self.stiff else self.share
        self.stiff = bool(rates[ALL] < STIFF)

    def adapt(self, draws: Draws, chains: int) -> None:
        """Tuning is all that it needs."""

    def _sweep(self) -> None:
        rng = self.rng
        variances = self.gaussian.variances
        self._count(COEFFICIENTS, self._move_coefficients())
        trend = variances.draw_trend(rng)
        self._count(ALL, self._try(trend, variances.draw(trend, rng)))
        for _ in range(STIFF_MOVES * self.stiff):
            groups = np.flatnonzero(rng.random(self.indices.size) < self.share)
            indices = self.indices.copy()
            indices[groups] = variances.draw(self.trend, rng, groups)
            self._count(SOME, self._try(self.trend, indices))
        if self.stiff:
            self._gibbs_step()

    def _error(self, c: Array) -> tuple[float, Array]:
        likelihood, ratio = self.cells.log_likelihood(c)
        return likelihood - self.gaussian(c), ratio

    def force(self, u: Array) -> tuple[float, Array]:
        """Return R, and its gradient by u."""
        c = self.mean + self.deviation * u
        error, ratio = self._error(c)
        slope = self.cells.project(ratio - 1) - self.gaussian.pull + self.gaussian.information * c
        return error, self.deviation * slope

    def _move_coefficients(self) -> bool:
        size = self.step_size * self.rng.uniform(0.7, 1.1)
        steps = min(round(ORBIT / size + 0.3), MOST_STEPS)
        orbit = Orbit(self, self.u, self.rng.standard_normal(self.u.shape), *self.force(self.u))
        if not hamiltonian_move(
            orbit, Orbit.kick, Orbit.drift, Orbit.energy, size, steps, self.rng
        ):
            return False
        self.u = orbit.u
        self.error = orbit.error
        return True

    def _try(self, trend: int, indices: Array) -> bool:
        """Other variances, with the same u."""
        mean, deviation = self.gaussian.moments(indices)
        error = self._error(mean + deviation * self.u)[0]
        favour = self.gaussian.excess * ((trend == STEADY) - (self.trend == STEADY))
        accepted = self._accept(error - self.error - favour)
        if accepted:
            self.trend = trend
            self.indices = indices
            self.error = error
            self.mean = mean
            self.deviation = deviation
        return accepted

    def _gibbs_step(self) -> None:
        """The trend and the variances, given the coefficients themselves."""
        c = self.c
        prior = self.gaussian.prior
        v = VARIANCES[1:]
        counts, squares = prior.by_group(np.array([c != 0, c**2])).T[..., None]
        logs = np.where(counts, -(counts * np.log(v) + squares / v) / 2, -np.inf)
        variances = Variances(prior, np.hstack([np.where(counts, -np.inf, 0), logs]))
        self.trend = variances.draw_trend(self.rng)
        self.indices = variances.draw(self.trend, self.rng)
        self.mean, self.deviation = self.gaussian.moments(self.indices)
        self.u = np.divide(
            c - self.mean, self.deviation, out=self.u.copy(), where=self.deviation > 0
        )

    def _accept(self, log_ratio: float) -> bool:
        return bool(log_ratio > -self.rng.standard_exponential())

    def _count(self, move: int, accepted: bool) -> None:
        self.tally[move]["proposed"] += 1
        self.tally[move]["accepted"] += accepted


@dataclass
class Orbit:
    """A trajectory whose Gaussian part is an exact rotation (Shahbaba and others 2014)."""

    chain: SurfaceChain
    u: Array
    momentum: Array
    error: float  # R
    force: Array

    def kick(self, time: float) -> None:
        self.momentum = self.momentum + time * self.force

    def drift(self, time: float) -> None:
        u = self.u
        self.u = np.cos(time) * u + np.sin(time) * self.momentum
        self.momentum = np.cos(time) * self.momentum - np.sin(time) * u
        self.error, self.force = self.chain.force(self.u)

    def energy(self) -> float:
        return (
            float(np.vdot(self.u, self.u) + np.vdot(self.momentum, self.momentum)) / 2 - self.error
        )
