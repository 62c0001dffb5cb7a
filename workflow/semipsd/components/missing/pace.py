"""How often the missing samples are drawn: seldom if a draw costs much, and changes little."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from semipsd.core.arrays import Array

# Costs are in sweeps of the noise model: of a draw, and of a step of its solver, in a band of fewer
# or more bins than LONG.
DRAW_COSTS = (6, 3)
STEP_COSTS = (0.3, 0.7)
LONG = 5000
# The band is judged in so many parts of growing width, of which the first has so many bins.
PARTS = 12
FIRST_PART = 16
LEAST_SHARE = 0.01
# A bin with next to no power and a notch there hold each other until the next draw. So the longest
# wait lies in this range, and grows by a sweep for each so many bins.
LONGEST_WAIT = (5, 20)
BINS_PER_SWEEP = 10_000


def draw_cost(bins: int, steps: float) -> float:
    return DRAW_COSTS[bins >= LONG] + steps * STEP_COSTS[bins >= LONG]


class Pace(NamedTuple):
    """Sums over the draws since the last tuning."""

    draws: int = 0
    steps: int = 0  # of the solver
    change: Array = np.zeros(1)  # (term, bin): the power of the draws' steps, over the PSD

    def after(self, steps: int, change: Array) -> "Pace":
        """Return the sums with one more draw."""
        return Pace(self.draws + 1, self.steps + steps, self.change + change)

    def best_wait(self, overrelaxation: float) -> int:
        """Return the number of the noise model's sweeps that should pass between draws."""
        size = self.change.shape[-1]
        firsts, widths = _parts(size)
        changes = np.add.reduceat(self.change / self.draws, firsts, 1) / widths
        # Of the power, this share is the missing samples' where that is most.
        share = np.clip(changes.max() / (2 * (1 + overrelaxation)), LEAST_SHARE, 1)
        cost = draw_cost(size, self.steps / self.draws)
        cost *= (1 - overrelaxation) ** 0.5  # The slowest part needs several draws.
        longest = np.clip(max(cost / 2, size / BINS_PER_SWEEP), *LONGEST_WAIT)
        return int(np.clip(np.sqrt(3 * cost / share) * (1 - share), 1, longest))


@lru_cache
def _parts(size: int) -> tuple[Array, Array]:
    """Return the first bin of each part of a band, and its width."""
    edges = np.geomspace(min(FIRST_PART, size - 1), size, PARTS)[:-1]
    firsts = np.unique(np.r_[0, edges].astype(int))
    return firsts, np.diff(firsts, append=size)
