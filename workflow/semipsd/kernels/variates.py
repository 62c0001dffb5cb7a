"""The random variates that the moves share."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from semipsd.kernels.jit import INLINED, helper
from semipsd.kernels.vector_math import vector_log

# A NumPy Generator. Or, where the call to one would cost as much as the move, a counter: an array
# of one unsigned number, for the SplitMix64 generator of Steele, Lea and Flood (2014).
Random = Any
GOLDEN = 0x9E3779B97F4A7C15
FIRST_MIX = 0xBF58476D1CE4E5B9
SECOND_MIX = 0x94D049BB133111EB


def uniform(rng: Random) -> float:
    """Draw from [0, 1)."""
    if isinstance(rng, np.random.Generator):
        return rng.random()
    rng[0] = z = (int(rng[0]) + GOLDEN) % 2**64
    z = (z ^ z >> 30) * FIRST_MIX % 2**64
    z = (z ^ z >> 27) * SECOND_MIX % 2**64
    return ((z ^ z >> 31) >> 11) / 2**53


@overload(uniform, jit_options=INLINED)
def _compiled_uniform(rng):  # type: ignore[no-untyped-def]  # numba compares the annotations
    if not isinstance(rng, types.Array):
        return lambda rng: rng.random()
    u = np.uint64

    def split_mix(rng):  # type: ignore[no-untyped-def]
        rng[0] = z = rng[0] + u(GOLDEN)
        z = (z ^ z >> u(30)) * u(FIRST_MIX)
        z = (z ^ z >> u(27)) * u(SECOND_MIX)
        return np.int64((z ^ z >> u(31)) >> u(11)) * 2.0**-53

    return split_mix


@helper
def pick(rng: Random, count: int) -> int:
    return int(uniform(rng) * count)


@helper
def step(rng: Random, smallest: float, largest: float) -> float:
    """A symmetric step whose size is spread over all scales between the two, so needs no tuning."""
    u = 2 * uniform(rng) - 1
    return u * (smallest + (largest - smallest) * u * u * u * u)


@helper
def scaling(rng: Random, smallest: float, largest: float) -> float:
    """A factor as likely as its inverse: a symmetric step in the logarithm, without an exp."""
    size = step(rng, smallest, largest)
    return (1 + max(size, 0.0)) / (1 + max(-size, 0.0))


@helper
def accept(rng: Random, log_ratio: float, ratio: float = 1.0) -> bool:
    """The Metropolis-Hastings decision, on ratio × exp(log_ratio). A NaN is a rejection."""
    return log_ratio > vector_log((1 - uniform(rng)) / ratio)
