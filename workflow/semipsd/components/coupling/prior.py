"""The prior on a path's spline coefficients: a stationary process of mean zero, of any size.

It is an autoregression with a double root ρ, so is smooth like the continuum over short distances,
yet returns to zero where the data show no coherence. Its innovations are complex Student-t:

    c_m − 2ρ c_{m−1} + ρ² c_{m−2} ~ CN(0, σ² v(ρ) / w_m),    w_m ~ Gamma(ν / 2, ν / 2)

Here v(ρ) makes σ the process's size, and the w_m are the `mixing` variables. The chain holds σ and
the memory −1 / log ρ as their prior `quantiles`, which are uniform between 0 and 1.
"""

import math

from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.kernels.jit import helper, routine

# Sizes are about those of the coherency. Half of the prior is below 0.01, which is as good as none.
LEAST_SIZE = 1e-5
MOST_SIZE = 10.0
# In knot intervals, and in whole bands.
LEAST_MEMORY = 1.0
MOST_MEMORY = 4.0
DEGREES_OF_FREEDOM = 4.0  # ν: heavy enough for an edge, with a finite variance
SIZE, MEMORY = range(2)  # the places in `quantiles`


@helper
def size_and_root(quantiles: Array, count: int) -> tuple[float, float]:
    """Map two quantiles to a size and a memory, which are both uniform in the logarithm."""
    size = LEAST_SIZE * (MOST_SIZE / LEAST_SIZE) ** quantiles[SIZE]
    memory = LEAST_MEMORY * (MOST_MEMORY * count / LEAST_MEMORY) ** quantiles[MEMORY]
    return size, math.exp(-1 / memory)


@helper
def innovation(m: int, root: float) -> tuple[float, float, float]:
    """Return the weights of terms m − 1 and m − 2 in the m-th, and its variance at size 1."""
    square = root * root
    if m >= 2:
        return -2 * root, square, (1 - square) ** 3 / (1 + square)
    if m == 1:
        return -2 * root / (1 + square), 0.0, ((1 - square) / (1 + square)) ** 2
    return 0.0, 0.0, 1.0


@routine
def add_precision(matrix: Array, stride: int, quantiles: Array, mixing: Array) -> float:
    """Add the prior's precision to every `stride`-th row of a banded matrix.

    Returns the log determinant of what was added.
    """
    size, root = size_and_root(quantiles, mixing.size)
    total = 0.0
    for m in range(mixing.size):
        back, further, variance = innovation(m, root)
        precision = mixing[m] / (size * size * variance)
        weights = (1.0, back, further)
        for a in range(min(m + 1, 3)):
            for b in range(a, min(m + 1, 3)):
                matrix[(m - a) * stride, (b - a) * stride] += precision * weights[a] * weights[b]
        total += math.log(precision)
    return total


@routine
def draw_mixing(c: Array, quantiles: Array, mixing: Array, rng: Generator) -> None:
    """Draw w_m ~ Gamma(ν / 2 + 1, ν / 2 + |the standardised innovation|²)."""
    size, root = size_and_root(quantiles, mixing.size)
    for m in range(mixing.size):
        back, further, variance = innovation(m, root)
        value = c[m] + back * c[max(m - 1, 0)] + further * c[max(m - 2, 0)]
        square = (value.real**2 + value.imag**2) / (size * size * variance)
        mixing[m] = rng.standard_gamma(DEGREES_OF_FREEDOM / 2 + 1) / (
            DEGREES_OF_FREEDOM / 2 + square
        )
