"""The posterior of a complex linear regression, and its evidence.

With the design X, the weights W = K / S and the prior's precision P, complex coefficients are
CN(A⁻¹ b, A⁻¹), where A = XᴴWX + P and b = XᴴW y. Integrated out, they leave the log evidence

    bᴴ A⁻¹ b − log det A + log det P

The splines' part of A is banded. The fractions add a dense border to it.
"""

import math

from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.kernels import banded
from semipsd.kernels.jit import routine


@routine
def log_evidence(precision: Array, score: Array) -> float:
    """Return bᴴ A⁻¹ b − log det A.

    The precision A becomes its factor L, and the score b becomes L⁻¹ b.
    """
    total = -banded.factorise(precision, precision.shape[1])
    banded.solve_lower(precision, precision.shape[1], score)
    for value in score:
        total += value.real**2 + value.imag**2
    return total


@routine
def draw_gaussian(factor: Array, whitened: Array, rng: Generator) -> None:
    """Overwrite `log_evidence`'s L⁻¹ b with the draw L⁻ᴴ (L⁻¹ b + z), where z ~ CN(0, I)."""
    for j in range(whitened.size):
        whitened[j] += complex(rng.standard_normal(), rng.standard_normal()) * math.sqrt(0.5)
    banded.solve_upper(factor, factor.shape[1], whitened)


@routine
def log_border_evidence(
    factor: Array, whitened: Array, border: Array, corner: Array, corner_score: Array
) -> float:
    """Return what the fractions add to `log_evidence`. The last three arrays are overwritten.

    With the border C and V = L⁻¹ C, their precision is the Schur complement D − VᴴV.
    """
    for c in range(len(border)):
        banded.solve_lower(factor, factor.shape[1], border[c])
        corner_score[c] -= inner(border[c], whitened)
        for d in range(c + 1):
            corner[c, d] -= inner(border[c], border[c - d])
    return log_evidence(corner, corner_score) if len(border) else 0.0


@routine
def draw_bordered(
    factor: Array, whitened: Array, border: Array, corner: Array, fractions: Array, rng: Generator
) -> None:
    """Draw the fractions and then the splines, from the factors that the evidences left."""
    if len(border):
        draw_gaussian(corner, fractions, rng)
    for c in range(len(border)):
        for m in range(whitened.size):
            whitened[m] -= border[c, m] * fractions[c]
    draw_gaussian(factor, whitened, rng)


@routine
def inner(first: Array, second: Array) -> complex:
    total = 0j
    for i in range(first.size):
        total += first[i].conjugate() * second[i]
    return total
