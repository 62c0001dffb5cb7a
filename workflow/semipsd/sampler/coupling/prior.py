"""The prior on a path's spline coefficients: a stationary process of mean zero, or nothing.

It is an autoregression with a double root, so is smooth like the continuum over short distances,
yet returns to zero where the data show no coherence. Its innovations are Student-t. Its size and
its memory are each set by a `knob`, which is uniform between 0 and 1.
"""

import math

from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.sampler.jit import helper, routine

ABSENT = 0.5  # the chance that a path carries nothing
NOTHING, LEAST_SIZE, MOST_SIZE = 1e-6, 0.01, 10.0  # sizes, about those of the coherency
LEAST_MEMORY, MOST_MEMORY = 1.0, 4.0  # in knot intervals, and in whole bands
TAIL = 4.0  # degrees of freedom


@helper
def size_and_root(knobs: Array, count: int) -> tuple[float, float]:
    """Both the size and the memory are uniform in the logarithm."""
    place = (knobs[0] - ABSENT) / (1 - ABSENT)
    size = NOTHING if place < 0 else LEAST_SIZE * (MOST_SIZE / LEAST_SIZE) ** place
    memory = LEAST_MEMORY * (MOST_MEMORY * count / LEAST_MEMORY) ** knobs[1]
    return size, math.exp(-1 / memory)


@helper
def innovation(m: int, root: float) -> tuple[float, float, float]:
    """The weights of coefficients m − 1 and m − 2 in the m-th, and its variance at size 1."""
    square = root * root
    if m >= 2:
        return -2 * root, square, (1 - square) ** 3 / (1 + square)
    if m == 1:
        return -2 * root / (1 + square), 0.0, ((1 - square) / (1 + square)) ** 2
    return 0.0, 0.0, 1.0


@routine
def add_precision(band: Array, stride: int, knobs: Array, firmness: Array) -> float:
    """To every `stride`-th row. `firmness` scales each innovation's precision.

    Returns the log determinant of what was added.
    """
    size, root = size_and_root(knobs, firmness.size)
    total = 0.0
    for m in range(firmness.size):
        back, further, variance = innovation(m, root)
        precision, weights = firmness[m] / (size * size * variance), (1.0, back, further)
        for a in range(min(m + 1, 3)):
            for b in range(a, min(m + 1, 3)):
                band[(m - a) * stride, (b - a) * stride] += precision * weights[a] * weights[b]
        total += math.log(precision)
    return total


@routine
def draw_firmness(c: Array, knobs: Array, firmness: Array, rng: Generator) -> None:
    size, root = size_and_root(knobs, firmness.size)
    for m in range(firmness.size):
        back, further, variance = innovation(m, root)
        value = c[m] + back * c[max(m - 1, 0)] + further * c[max(m - 2, 0)]
        square = (value.real**2 + value.imag**2) / (size * size * variance)
        firmness[m] = rng.standard_gamma(TAIL / 2 + 1) / (TAIL / 2 + square)
