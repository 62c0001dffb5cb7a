"""How long a fit may run by itself. That counts work and not seconds, so a seed still repeats.

Work is in plain sweeps of the noise models over all the bins.
"""

from semipsd.core.settings import FIRST_BURN_IN, FIRST_DRAWS, MOST_ITERATIONS
from semipsd.noise.model import LONGEST_RUN

# With its local updates and the usual components, a sweep takes about three plain ones.
USUAL_SWEEPS = 3 * (FIRST_BURN_IN / LONGEST_RUN + FIRST_DRAWS)
MOST_USUALS = 10
# A sweep's fixed costs are those of so many bins. No fit is allowed less than one of so many, as a
# few seconds are not worth an unconverged result.
OVERHEAD_BINS = 1000
FEWEST_BINS = 6000


def allowance(bins: int) -> float:
    """Return the work that a chain over so many bins may do."""
    shortness = (max(bins, FEWEST_BINS) + OVERHEAD_BINS) / (bins + OVERHEAD_BINS)
    return MOST_USUALS * USUAL_SWEEPS * shortness


def affordable(iterations: int, left: float, each: float) -> int:
    """Return how far a chain gets with so much work left, if an iteration takes `each`."""
    return min(iterations + int(max(left, 0) / each), MOST_ITERATIONS)
