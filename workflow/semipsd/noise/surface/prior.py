"""The prior on the wavelet coefficients of a log surface.

A group of neighbours at one level shares a variance v, which lies on a grid or is 0. Its logarithm
is scattered, with heavy tails, about a `trend` that falls with the level's ranks r, as a Matérn
process's spectrum does:

    v = size / ((1 + (r_time / corner_time)^p) (1 + (r_frequency / corner_frequency)^p))

So the corners are the surface's smoothness, and the tails let one place differ from the rest. One
more trend, which has half of the prior, says that nothing changes.

Variances are in units of a coefficient's squared standard error, so 1 can just be seen.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from numpy.random import Generator
from scipy import special, stats

from semipsd.core.arrays import Array
from semipsd.noise.surface.basis import Wavelets

LOG_VARIANCES = np.arange(-3.0, 17)  # anything less is 0
VARIANCES = np.r_[0, np.exp(LOG_VARIANCES)]
LOG_TRENDS = np.arange(-40.0, 17)  # a level's is rounded to one of these
# Of log v about its trend: a normal, with a little of Cauchy's.
SCATTER = 1.0
TAIL_SHARE = 0.05
POWER = 4.0
# The most is for each periodogram; in the log.
LEAST_SIZE = 4.0
MOST_SIZE = 10.0
SIZE_STEP = 1.2
# With jumps, all else may be steady.
LEAST_CORNER = 0.7
JUMPS_CORNER = 0.1
CORNER_STEP = 1.7
STEADY = 0  # the trend under which nothing changes


def _chances() -> Array:
    """(log trend, variance). The last row is for a coefficient that must be 0."""
    edges = (np.r_[-np.inf, LOG_VARIANCES - 0.5, np.inf] - LOG_TRENDS[:, None]) / SCATTER
    above = (1 - TAIL_SHARE) * special.ndtr(-edges) + TAIL_SHARE * stats.t.sf(edges, 2)
    return np.vstack([-np.diff(above), np.eye(1, VARIANCES.size)])


CHANCES = _chances()


@dataclass(frozen=True)
class SurfacePrior:
    group: Array  # of each coefficient, as (time function, frequency function)
    level: Array  # of each group
    rows: Array  # (trend, level): of CHANCES
    log_weights: Array  # of each trend

    @classmethod
    def of(cls, time: Wavelets, frequency: Wavelets, counts: float) -> "SurfacePrior":
        """`counts` is that of all the independent periodograms."""

        def falls(wavelets: Wavelets, least: float) -> Array:
            corners = np.exp(
                np.arange(np.log(least), np.log(wavelets.rank[-1]), np.log(CORNER_STEP))
            )
            return np.log1p((wavelets.rank / corners[:, None]) ** POWER)

        sizes = np.arange(np.log(LEAST_SIZE), np.log(MOST_SIZE * counts), SIZE_STEP)
        in_time = falls(time, JUMPS_CORNER if time.rank[1] == 0 else LEAST_CORNER)
        pairs = product(in_time, falls(frequency, LEAST_CORNER))
        shapes = np.array([np.add.outer(*pair).ravel() for pair in pairs])
        trends = (sizes[:, None, None] - shapes).reshape(-1, shapes.shape[1])
        rows = (trends - LOG_TRENDS[0]).round().astype(int).clip(0, LOG_TRENDS.size - 1)
        # If nothing changes, the part that is constant in time may still mend the reference.
        steady = np.where(np.arange(rows.shape[1]) < frequency.rank.size, 0, LOG_TRENDS.size)

        width = frequency.group[-1] + 1
        group = np.add.outer(time.group * width, frequency.group)
        level = np.empty(group.max() + 1, int)
        level[group] = np.add.outer(time.level * frequency.rank.size, frequency.level)
        weights = np.r_[0.5, np.full(len(rows), 0.5 / len(rows))]
        return cls(group, level, np.vstack([steady, rows]), np.log(weights))

    def by_group(self, values: Array) -> Array:
        """Sums over each one's coefficients, for each row of `values`."""
        return np.array([np.bincount(self.group.ravel(), row.ravel()) for row in values]).T

    @cached_property
    def members(self) -> Array:
        """(level, group)"""
        return (self.level == np.arange(self.rows.shape[1])[:, None]).astype(float)


class Variances:
    """Their posterior, given a log likelihood for each group at each variance.

    That of the steady trend is `steady` more.
    """

    def __init__(self, prior: SurfacePrior, logs: Array, steady: float = 0.0) -> None:
        most = logs.max(axis=1, keepdims=True)
        self.prior = prior
        self.likelihood = np.exp(np.maximum(logs - most, -600))
        by_level = prior.members @ np.log(self.likelihood @ CHANCES.T)
        trends = prior.log_weights + by_level[np.arange(len(by_level)), prior.rows].sum(axis=1)
        trends[STEADY] += steady
        self.steady_evidence = float(most.sum() + trends[STEADY] - prior.log_weights[STEADY])
        self.trends = np.exp(trends - trends.max())
        self.log_evidence = float(most.sum() + trends.max() + np.log(self.trends.sum()))
        self.trends /= self.trends.sum()

    def given(self, trend: int, groups: Array | slice = slice(None)) -> Array:
        """(group, variance), to a factor in each row."""
        return self.likelihood[groups] * CHANCES[self.prior.rows[trend, self.prior.level[groups]]]

    def draw_trend(self, rng: Generator) -> int:
        return int(_draw(self.trends[None], rng)[0])

    def draw(self, trend: int, rng: Generator, groups: Array | slice = slice(None)) -> Array:
        """An index into VARIANCES for each of these groups."""
        return _draw(self.given(trend, groups), rng)


def _draw(weights: Array, rng: Generator) -> Array:
    sums = weights.cumsum(axis=1)
    return np.sum(sums < rng.random((len(sums), 1)) * sums[:, -1:], axis=1)
