"""Proposals for a path's size and memory, as quantiles of their prior."""

import math

from numpy.random import Generator

from semipsd.components.coupling.prior import MEMORY, SIZE
from semipsd.core.arrays import Array
from semipsd.kernels.jit import routine

# For posteriors of any width.
SHORTEST_STEP = 0.04
STEP_RANGE = 15
RIDGE = 0.55  # the change in the size's quantile that makes up for one in the memory's
# Of the histogram, and what each one begins with.
CELLS = (24, 8)
FIRST_VISITS = 0.2


@routine
def propose(quantiles: Array, trial: Array, visits: Array, move: int, rng: Generator) -> float:
    """Fill in the `trial`, and return the log ratio of the proposal's densities.

    The posterior often has a plateau where the path is too small to matter, and a narrow peak
    beside it. So every other proposal is an independent one, from the histogram of `visits`.
    """
    rows, columns = visits.shape
    if move % 2:
        left = rng.random() * visits.sum()
        cell = -1
        while left >= 0 and cell < visits.size - 1:
            cell += 1
            left -= visits[cell // columns, cell % columns]
        row, column = divmod(cell, columns)
        trial[SIZE], trial[MEMORY] = (row + rng.random()) / rows, (column + rng.random()) / columns
        present = visits[int(quantiles[SIZE] * rows), int(quantiles[MEMORY] * columns)]
        return math.log(present / visits[row, column])
    step = SHORTEST_STEP * STEP_RANGE ** rng.random() * (2 * rng.random() - 1)
    along = 2 * step * (rng.random() < 0.5)  # smooth curves fix little but the innovations' size
    trial[SIZE] = (quantiles[SIZE] + (RIDGE * along if along else step)) % 1
    trial[MEMORY] = (quantiles[MEMORY] + along) % 1
    return 0.0
