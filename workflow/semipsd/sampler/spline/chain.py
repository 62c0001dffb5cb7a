"""The start of a spline chain, and its tuning."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.rows import Rows
from semipsd.sampler.mixing import mixing
from semipsd.sampler.noise import LONGEST_RUN, acceptance
from semipsd.sampler.spline import kernel, moves
from semipsd.sampler.spline.continuum import Continuum, cubic, knots_of, make_nodes
from semipsd.sampler.spline.levels import LOG_GAINS, MARK, SHADED
from semipsd.sampler.spline.states import CHUNK, start_states

STEPS = 24  # moves of the whole continuum in a sweep
CLIMBS = 8
DOUBT = 0.1  # bins that are this likely to be off level 0 are visited in every sweep
PROBES = 4  # bins in each knot interval at which mixing is judged
BRISK = 2.0  # draws to an independent one, below which no local visits are needed
LOCAL_WORK = 1.0  # what they may cost at first, against the rest of a sweep
GAINS = np.exp(LOG_GAINS)


@dataclass(frozen=True)
class Prior:
    listed: Array  # the chance to leave level 0 where the user expects a line; elsewhere 0
    leeway: Array  # added to each second difference's squared scale, at resonances
    smoothing_shape: float  # of the Gamma prior on the second differences' overall precision
    smoothing_rate: float
    level_sd: float = 30.0  # of the first coefficient
    slope_sd: float = 2.0  # of the step to the second
    leave: tuple[float, float] = (0.5, 250.0)  # the Beta prior on that chance elsewhere


class SplineChain:
    def __init__(
        self,
        position: Array,
        unit: Array,
        prior: Prior,
        power: Array,
        weight: float,
        rng: Generator,
    ) -> None:
        self.unit, self.weight, self.rng = unit, float(weight), rng
        self.tally = np.zeros((len(moves.MOVES), 2), np.int64)
        self.states = start_states(prior.listed, prior.leave, weight)
        start, knots = _rough_log_psd(power / unit, position, rng), knots_of(position)
        size, flat = start.size, Rows.of(np.r_[0, 0, start][None])
        (curve,) = kernel.spectra(
            flat.values, flat.marks, flat.bounds, GAINS, position, knots, 0.0, 1.0
        )
        self.visits, self.clock, self.lessons, self.parts = np.zeros(size), np.zeros(1), 0, 1
        self.continuum = Continuum(
            start,
            np.r_[prior.level_sd**-2, prior.slope_sd**-2, np.full(size - 2, 10.0)],
            prior.leeway,
            np.array([100.0, prior.smoothing_shape, prior.smoothing_rate, 0.4]),
            position,
            knots,
            curve,
            start.copy(),
            curve.copy(),
            make_nodes(position, self.parts, weight),
            np.zeros((size, 4)),
            np.zeros(2),
            np.zeros((2, size)),
            np.zeros((6, size)),
        )
        self._advance(power, 1.0, 0, CLIMBS)

    @property
    def psd(self) -> Array:
        grade = SHADED * self.states.level + self.states.shade
        return self.continuum.curve * GAINS[grade] * self.unit

    def update(self, power: Array, iterations: int, count: int) -> Rows:
        share = iterations / LONGEST_RUN
        values, grades = self._advance(power, share, int(np.ceil(STEPS * share)), count)
        marked = zip(map(np.flatnonzero, grades >= SHADED), grades, strict=True)
        values = values.astype(np.float32).astype(float)  # which halves a stored posterior
        return Rows.of(values, [(MARK * at + row[at]).astype(np.int32) for at, row in marked])

    def tune(self) -> None:
        part, states, accepted = self.continuum, self.states, acceptance(self.tally)
        part.smoothing[3] = min(
            part.smoothing[3] * np.exp(1.5 * (accepted[moves.CONTINUUM] - 0.75)), 0.7
        )
        part.anchor[:], part.anchor_curve[:] = part.coefficients, part.curve
        if accepted[moves.RUN] < 0.75 and self.parts < np.diff(part.knots).max() / 2:
            self.parts *= 2
            self.continuum = part._replace(nodes=make_nodes(part.position, self.parts, self.weight))

        firsts = np.arange(0, states.level.size, CHUNK)
        doubt = np.maximum.reduceat(states.doubt, firsts) / np.maximum(states.visits, 1)
        beside = np.maximum(np.r_[doubt[1:], 0], np.r_[0, doubt[:-1]]) / 8
        states.rate[:] = np.clip(np.maximum(doubt, beside) / DOUBT, 1 / kernel.TURNS, 1)
        states.doubt[:] *= 0.8
        states.visits[:] *= 0.8

    def learn(self, draws: Rows, chains: int) -> None:
        """Aim local visits at the places that mix slowly, or where the chains disagree.

        A broad, low feature can be the continuum's or the levels', and they trade it only by steps.
        """
        position, knots = self.continuum.position, self.continuum.knots
        intervals = np.arange(knots.size)
        probes = np.interp((np.arange(PROBES * intervals[-1]) + 0.5) / PROBES, intervals, knots)
        logs = _log_psd_at(draws, position, probes.astype(int)).T.reshape(probes.size, chains, -1)
        slowness = (len(draws) / mixing(logs)[1]).reshape(-1, PROBES).max(axis=1)
        need = np.clip(np.pad(slowness, (2, 1), "edge") / BRISK - 1, 0, 20)

        # Costs are in bins filtered. A move costs about as much as one bin for each coefficient.
        work = np.interp(
            knots,
            CHUNK * np.arange(self.states.rate.size + 1),
            CHUNK * np.r_[0, np.cumsum(self.states.rate + 0.08)],
        )
        ends = np.clip(np.arange(need.size) + np.array([[-6], [4]]), 0, intervals[-1])
        steps = [*map(kernel.local_steps, knots[ends[1]] - knots[ends[0]])]
        cost = work[ends[1]] - work[ends[0]] + 10 * np.array(steps)
        budget = LOCAL_WORK * (work[-1] + STEPS * need.size) * 2 ** min(max(0, self.lessons - 1), 3)
        # A short burn-in can miss a slow place. Those are mostly among lines, or at sharp bends.
        below = [np.searchsorted(marks, MARK * knots) for marks in draws.marks_by_row()]
        raised = np.diff(np.mean(below, axis=0))
        bends = np.abs(np.diff(draws.values[:, kernel.SCALARS :], 2)).mean(axis=0)
        suspect = np.pad(
            np.minimum(raised / np.maximum(np.diff(knots), 1) / 0.2, 1), (2, 1), "edge"
        )
        suspect += np.pad(bends > 3 * np.median(bends), 1)
        visits = self.visits * 0.7 + (need * (0.3 + self.visits / 2) + suspect / 2) * np.sqrt(
            300 / cost
        )
        self.visits, self.lessons = visits * min(1, budget / (visits @ cost + 1)), self.lessons + 1

    def _advance(self, power: Array, share: float, steps: int, count: int) -> tuple[Array, Array]:
        values = np.empty((count, kernel.SCALARS + self.visits.size))
        grades = np.empty((count, power.size), np.uint8)
        kernel.advance(
            self.continuum,
            self.states,
            self.visits,
            self.clock,
            self.rng,
            power / self.unit,
            self.weight,
            share,
            steps,
            values,
            grades,
            self.tally,
        )
        return values, grades


def _log_psd_at(draws: Rows, position: Array, bins: Array) -> Array:
    knot = position[bins].astype(int)
    c = draws.values[:, kernel.SCALARS :]
    logs = np.sum([c[:, knot + d] * b for d, b in enumerate(cubic(position[bins] - knot))], axis=0)
    for row, marks in zip(logs, draws.marks_by_row(), strict=True):
        found = np.append(marks, -1)[np.searchsorted(marks, MARK * bins)]
        row += np.where(found // MARK == bins, LOG_GAINS.take(found % MARK, mode="clip"), 0)
    return logs


def _rough_log_psd(power: Array, position: Array, rng: Generator) -> Array:
    """Coefficients from running medians, which lines do not disturb. Each chain's differ."""
    centres = np.arange(int(position[-1]) + 4) - 1
    low, high = (np.searchsorted(position, centres + side) for side in (-1, 1))
    low, high = np.clip(np.minimum(low, high - 5), 0, power.size - 5), np.maximum(high, 5)
    medians = np.array([np.median(power[a:b]) for a, b in zip(low, high, strict=True)])
    jitter = rng.standard_normal(centres.size) / np.sqrt(high - low)
    return np.log(np.maximum(medians, 1e-30) / np.log(2)) + jitter
