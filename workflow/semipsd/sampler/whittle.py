"""Whittle's likelihood, for a periodogram I that is the mean of K at each frequency."""

import numpy as np

from semipsd.core.arrays import Array
from semipsd.sampler.jit import helper
from semipsd.sampler.vector_math import (
    EXPONENT_BIAS,
    LOG_2,
    MANTISSA,
    MANTISSA_BITS,
    ONE_BITS,
    single_log,
    vector_log,
)

FACTORS = 512  # a product of so many mantissas, each below 2, cannot overflow


@helper
def log_likelihood(periodogram: Array, psd: Array, counts: Array) -> float:
    """With K = 1, this is equation 7 of Edwards, Meyer and Christensen (2015).

        log L = − Σ K (log S + I / S)

    Among bins of one count, the mantissas of S are multiplied and its exponents are added, so
    one logarithm serves for many. Only bins whose counts differ need their own.
    """
    total = 0.0
    for first in range(0, psd.size, FACTORS):
        part = slice(first, first + FACTORS)
        power, variance, count = periodogram[part], psd[part], counts[part]
        product, exponents, unevenness = 1.0, np.int64(-EXPONENT_BIAS * count.size), 0.0
        for i in range(count.size):
            bits = np.float64(variance[i]).view(np.int64)
            product *= np.int64(bits & MANTISSA | ONE_BITS).view(np.float64)
            exponents += bits >> MANTISSA_BITS
            total -= count[i] * power[i] / variance[i]
            unevenness += (count[i] - count[0]) ** 2
        total -= count[0] * (vector_log(product) + float(exponents) * LOG_2)
        for i in range(count.size if unevenness else 0):
            total -= (count[i] - count[0]) * vector_log(variance[i])
    return total


@helper
def half_deviance(counts: Array, ratio: Array) -> float:
    """The log likelihood's shortfall from that of a perfect fit, for the ratios r = S / I.

        Σ K (log r + 1 / r − 1)

    It is in single precision, which will do for a likelihood that is corrected afterwards.
    """
    total = np.float32(0)
    for i in range(ratio.size):
        total += counts[i] * (single_log(ratio[i]) + (np.float32(1) - ratio[i]) / ratio[i])
    return float(total)
