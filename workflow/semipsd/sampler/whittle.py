"""The Whittle likelihood, in a form that the compiler can vectorise on any CPU."""

import numpy as np

from semipsd.core.arrays import Array
from semipsd.sampler.jit import helper

LOG_2 = float(np.log(2))
SQRT_HALF_BITS, SINGLE_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD, 0x3F3504F3
MANTISSA, ONE_BITS = (1 << 52) - 1, 1023 << 52
FACTORS = 512  # between 1 and 2, whose product cannot overflow


@helper
def vector_log(x: float) -> float:
    """log(x) for a positive x, to rounding. A call to libm would keep a loop scalar."""
    bits = np.float64(x).view(np.int64) - SQRT_HALF_BITS
    mantissa = np.int64((bits & MANTISSA) + SQRT_HALF_BITS).view(np.float64)  # in [√½, √2)
    s = (mantissa - 1) / (mantissa + 1)
    t = s * s
    t2 = t * t
    low = 2 + t * (2 / 3) + t2 * (2 / 5 + t * (2 / 7))  # the series of 2 artanh(s) / s
    high = 2 / 9 + t * (2 / 11) + t2 * (2 / 13 + t * (2 / 15) + t2 * (2 / 17))
    return np.int32(bits >> 52) * LOG_2 + s * (low + t2 * t2 * high)


@helper
def vector_exp(x: float) -> float:
    """exp(x) within ±700, to rounding, and for the same reason."""
    x = min(max(x, -700.0), 700.0)
    n = np.floor(x / LOG_2 + 0.5)
    t = x - n * LOG_2
    t2 = t * t
    t4 = t2 * t2
    low = 1 + t + t2 * (1 / 2 + t * (1 / 6))
    middle = 1 / 24 + t * (1 / 120) + t2 * (1 / 720 + t * (1 / 5040))
    high = 1 / 40320 + t * (1 / 362880) + t2 * (1 / 3628800 + t * (1 / 39916800))
    series = low + t4 * (middle + t4 * (high + t4 * (1 / 479001600)))
    return series * np.int64((np.int64(np.int32(n)) + 1023) << 52).view(np.float64)


@helper
def log_likelihood(power: Array, psd: Array) -> float:
    """Mantissas are multiplied and exponents added, so a few logarithms will do."""
    total, exponents = 0.0, np.int64(-1023 * psd.size)
    for first in range(0, psd.size, FACTORS):
        product, powers, part = 1.0, power[first : first + FACTORS], psd[first : first + FACTORS]
        for i in range(part.size):
            bits = np.float64(part[i]).view(np.int64)
            product *= np.int64(bits & MANTISSA | ONE_BITS).view(np.float64)
            exponents += bits >> 52
            total -= powers[i] / part[i]
        total -= vector_log(product)
    return total - float(exponents) * LOG_2


@helper
def deviance(count: Array, ratio: Array) -> float:
    """Half of it, where each node stands for `count` bins whose PSD is `ratio` times their power.

    It is in single precision, which will do for a likelihood that is corrected afterwards.
    """
    one, total = np.float32(1), np.float32(0)
    for i in range(ratio.size):
        bits = np.int32(np.float32(ratio[i]).view(np.int32) - SINGLE_SQRT_HALF_BITS)
        mantissa = np.int32((bits & (1 << 23) - 1) + SINGLE_SQRT_HALF_BITS).view(np.float32)
        s = (mantissa - one) / (mantissa + one)
        t = s * s
        series = np.float32(2) + t * (
            np.float32(2 / 3) + t * (np.float32(2 / 5) + t * np.float32(2 / 7))
        )
        log = np.float32(np.int32(bits >> 23)) * np.float32(LOG_2) + s * series
        total += count[i] * (log + (one - ratio[i]) / ratio[i])
    return float(total)
