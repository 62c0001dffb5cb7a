"""A sine-Gaussian wavelet of time t₀, frequency f₀ and quality Q, at positive frequencies.

    ψ(f) = exp(−(Q (f − f₀) / 2f₀)²) exp(−2πi f t₀)

In time its envelope is exp(−((t − t₀) / τ)²), with τ = Q / 2πf₀. A complex amplitude gives it a
size and a phase. Here frequencies are in bins, and times are fractions of the term's duration.
"""

import cmath
import math
from typing import Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.kernels.jit import helper, kernel, routine
from semipsd.kernels.vector_math import vector_exp

REACH = 3.2  # widths from f₀, beyond which ψ is under 4e-5 of its peak, and counts as zero
PHASES = 64  # a phase is the product of a coarse one and one of so many fine ones


@helper
def half_duration(frequency: Any, quality: Any) -> Any:
    """Return τ, the time in which the wavelet's envelope falls by a factor of e."""
    return quality / (2 * math.pi * frequency)


@helper
def support(frequency: float, quality: float, first: int, size: int) -> tuple[int, int]:
    """Return where ψ is not zero, among `size` bins that begin at Fourier bin `first`."""
    reach = REACH * 2 * frequency / quality
    low = math.ceil(frequency - reach) - first
    high = math.floor(frequency + reach) + 1 - first
    return min(max(low, 0), size), min(max(high, 0), size)


@routine
def fill(
    time: float, frequency: float, quality: float, first: int, real: Array, imag: Array, fine: Array
) -> tuple[int, int]:
    """Set ψ's two parts within its support, and return that. `fine` is working space."""
    (low, high) = support(frequency, quality, first, real.size)
    turn = -2j * math.pi * time
    phase = 1 + 0j
    rotation = cmath.exp(turn)
    narrowness = quality / (2 * frequency)
    for i in range(PHASES):
        fine[0, i], fine[1, i], phase = phase.real, phase.imag, phase * rotation
    coarse = cmath.exp(turn * (first + low))
    for start in range(low, high, PHASES):
        x = real[start:high][:PHASES]
        y = imag[start:high][:PHASES]
        offset = first + start - frequency
        for i in range(x.size):
            size = vector_exp(-(((offset + np.int32(i)) * narrowness) ** 2))
            x[i] = size * (coarse.real * fine[0, i] - coarse.imag * fine[1, i])
            y[i] = size * (coarse.real * fine[1, i] + coarse.imag * fine[0, i])
        coarse *= phase
    return low, high


@helper
def add(amplitude: complex, real: Array, imag: Array, out: Array) -> None:
    for i in range(out.size):
        out[i] += amplitude * complex(real[i], imag[i])


@kernel
def synthesise(time: Array, frequency: Array, quality: Array, amplitude: Array, bins: int) -> Array:
    """Return Σ amplitude × ψ, at so many bins from zero up."""
    out = np.zeros(bins, np.complex128)
    fine = np.empty((2, PHASES))
    real = np.empty(bins)
    imag = np.empty(bins)
    for j in range(time.size):
        low, high = fill(time[j], frequency[j], quality[j], 0, real, imag, fine)
        add(amplitude[j], real[low:high], imag[low:high], out[low:high])
    return out
