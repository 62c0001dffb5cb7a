"""Complex Gaussians whose precision is banded: entry [j, d] is in row j and column j − d."""

import math

from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.sampler.jit import routine


@routine
def factorise(band: Array, pull: Array) -> float:
    """The precision A becomes its Cholesky factor L, and `pull` b becomes L⁻¹ b.

    Returns the log of the integral of exp(2 Re bᴴc − cᴴAc) over c, but for a constant.
    """
    total = 0.0
    for j in range(pull.size):
        reach = min(j, band.shape[1] - 1)
        square, value = band[j, 0].real, pull[j]
        for d in range(reach, 0, -1):
            entry = band[j, d]
            for e in range(d + 1, reach + 1):
                entry -= band[j, e] * band[j - d, e - d].conjugate()
            band[j, d] = entry = entry * (1 / band[j - d, 0].real)
            square -= entry.real**2 + entry.imag**2
            value -= entry * pull[j - d]
        square = max(square, 1e-15 * band[j, 0].real)  # what rounding could leave of it
        band[j, 0] = math.sqrt(square)
        pull[j] = value = value * (1 / math.sqrt(square))
        total += value.real**2 + value.imag**2 - math.log(square)
    return total


@routine
def draw(factor: Array, pull: Array, rng: Generator) -> None:
    """From what `factorise` left, `pull` becomes a draw."""
    for j in range(pull.size - 1, -1, -1):
        value = pull[j] + complex(rng.standard_normal(), rng.standard_normal()) * math.sqrt(0.5)
        for d in range(1, min(factor.shape[1], pull.size - j)):
            value -= factor[j + d, d].conjugate() * pull[j + d]
        pull[j] = value * (1 / factor[j, 0].real)
