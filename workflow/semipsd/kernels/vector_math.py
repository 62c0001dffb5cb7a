"""The logarithm and the exponential, in forms that the compiler can vectorise on any CPU."""

import numpy as np

from semipsd.kernels.jit import helper
from semipsd.kernels.lanes import Lanes, frexp

LOG_2 = float(np.log(2))
SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
# Of an IEEE 754 double.
MANTISSA_BITS = 52
EXPONENT_BIAS = 1023
MANTISSA = (1 << MANTISSA_BITS) - 1
ONE_BITS = EXPONENT_BIAS << MANTISSA_BITS
LARGEST_EXPONENT = 700.0  # exp overflows a little beyond it


@helper
def vector_log(x: float) -> float:
    """log(x) for a positive x, to rounding. A call to libm would keep a loop scalar.

    log(2ᵉ m) = e log 2 + 2 artanh((m − 1) / (m + 1))
    """
    bits = np.float64(x).view(np.int64) - SQRT_HALF_BITS
    mantissa = np.int64((bits & MANTISSA) + SQRT_HALF_BITS).view(np.float64)  # in [√½, √2)
    s = (mantissa - 1) / (mantissa + 1)
    t = s * s
    t2 = t * t
    low = 2 + t * (2 / 3) + t2 * (2 / 5 + t * (2 / 7))  # the series of 2 artanh(s) / s
    high = 2 / 9 + t * (2 / 11) + t2 * (2 / 13 + t * (2 / 15) + t2 * (2 / 17))
    return np.int32(bits >> MANTISSA_BITS) * LOG_2 + s * (low + t2 * t2 * high)


@helper
def vector_exp(x: float) -> float:
    """exp(x) within ±700, to rounding: 2ⁿ times the Taylor series of exp(x − n log 2)."""
    x = min(max(x, -LARGEST_EXPONENT), LARGEST_EXPONENT)
    n = np.floor(x / LOG_2 + 0.5)
    t = x - n * LOG_2
    t2 = t * t
    t4 = t2 * t2
    low = 1 + t + t2 * (1 / 2 + t * (1 / 6))
    middle = 1 / 24 + t * (1 / 120) + t2 * (1 / 720 + t * (1 / 5040))
    high = 1 / 40320 + t * (1 / 362880) + t2 * (1 / 3628800 + t * (1 / 39916800))
    series = low + t4 * (middle + t4 * (high + t4 * (1 / 479001600)))
    return series * np.int64((np.int64(np.int32(n)) + EXPONENT_BIAS) << MANTISSA_BITS).view(
        np.float64
    )


@helper
def single_log(x: Lanes) -> Lanes:
    """`vector_log` in single precision, which fits twice as many numbers in a register."""
    mantissa, exponent = frexp(x)
    s = (mantissa - 1) / (mantissa + 1)
    t = s * s
    return exponent * LOG_2 + s * (t * (2 / 3) + 2 + t * t * (t * (2 / 7) + 2 / 5))
