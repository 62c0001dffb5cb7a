"""Whittle's likelihood, for a periodogram I that is the mean of K at each frequency."""

import numpy as np

from semipsd.core.arrays import Array
from semipsd.kernels.jit import helper
from semipsd.kernels.lanes import at_least, at_most, load, single, total
from semipsd.kernels.vector_math import (
    EXPONENT_BIAS,
    LOG_2,
    MANTISSA,
    MANTISSA_BITS,
    ONE_BITS,
    single_log,
    vector_log,
)

FACTORS = 512  # a product of so many mantissas, each below 2, cannot overflow
SINGLE_RANGE = 1e25  # within which a ratio and its inverse fit single precision


@helper
def log_likelihood(periodogram: Array, psd: Array, counts: Array) -> float:
    """With K = 1, this is equation 7 of Edwards, Meyer and Christensen (2015).

        log L = − Σ K (log S + I / S)

    Among bins of one count, the mantissas of S are multiplied and its exponents are added, so
    one logarithm serves for many. Only bins whose counts differ need their own.
    """
    found = 0.0
    for first in range(0, psd.size, FACTORS):
        part = slice(first, first + FACTORS)
        power = periodogram[part]
        variance = psd[part]
        count = counts[part]
        product = 1.0
        exponents = np.int64(-EXPONENT_BIAS * count.size)
        unevenness = 0.0
        for i in range(count.size):
            bits = np.float64(variance[i]).view(np.int64)
            product *= np.int64(bits & MANTISSA | ONE_BITS).view(np.float64)
            exponents += bits >> MANTISSA_BITS
            found -= count[i] * power[i] / variance[i]
            unevenness += (count[i] - count[0]) ** 2
        found -= count[0] * (vector_log(product) + float(exponents) * LOG_2)
        for i in range(count.size if unevenness else 0):
            found -= (count[i] - count[0]) * vector_log(variance[i])
    return found


@helper
def half_deviance(counts: Array, psd: Array, inverse_power: Array) -> float:
    """The log likelihood's shortfall from that of a perfect fit. Each has rows of `Lanes`.

        Σ K (log r + 1 / r − 1),    r = S / I

    It is in single precision, which will do for a likelihood that is corrected afterwards.
    """
    sums = load(counts, 0) * 0
    for row in range(len(psd)):
        ratio = single(load(psd, row) * load(inverse_power, row))
        ratio = at_most(at_least(ratio, 1 / SINGLE_RANGE), SINGLE_RANGE)
        sums = sums + load(counts, row) * (single_log(ratio) - (ratio - 1) / ratio)
    return float(total(sums))
