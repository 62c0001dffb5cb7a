"""Mixtures of Beta densities, evaluated without a table of the basis."""

import math

import numpy as np

from semipsd.core.arrays import Array
from semipsd.kernels.jit import helper, kernel, routine
from semipsd.kernels.lanes import WIDTH

CHUNK = 512  # frequencies evaluated together, so that they stay in the first-level cache
# Floors that keep densities clear of zero and of subnormals.
TINY = 1e-290
LOG_TINY = -600.0


@helper
def component(atom: float, degree: int) -> int:
    """Which of the `degree` Beta densities an atom in [0, 1] gives its weight to."""
    return np.uint64(min(int(atom * degree), degree - 1))  # type: ignore[return-value]


@routine
def fill_basis(degree: int, omega: Array, basis: Array) -> None:
    """basis[j] = the Beta(j + 1, degree − j) density at omega, in rows of `Lanes`."""
    for j in range(degree):
        norm = math.lgamma(degree + 1) - math.lgamma(j + 1) - math.lgamma(degree - j)
        for i in range(omega.size):
            log_shape = j * math.log(omega[i]) + (degree - 1 - j) * math.log1p(-omega[i])
            basis[j, i // WIDTH, i % WIDTH] = math.exp(max(norm + log_shape, LOG_TINY))


@helper
def horner(terms: Array, omega: Array, upper: bool, out: Array, ratio: Array, base: Array) -> None:
    """Σ terms[j] ω^j (1 − ω)^(m − j), in powers of whichever of ω/(1 − ω) and its inverse is small.

    All terms are positive, so nothing cancels however many decades the mixture spans.
    """
    n = omega.size
    m = terms.size - 1
    first, stride = (0, 1) if upper else (m, -1)
    for i in range(n):
        base[i] = max(omega[i], 1 - omega[i])
        ratio[i] = min(omega[i], 1 - omega[i]) / base[i]
        out[i] = terms[first]
    j = 1
    while j + 3 <= m:
        a = terms[first + stride * j]
        b = terms[first + stride * (j + 1)]
        c = terms[first + stride * (j + 2)]
        d = terms[first + stride * (j + 3)]
        for i in range(n):
            r = ratio[i]
            out[i] = (((out[i] * r + a) * r + b) * r + c) * r + d
        j += 4
    for rest in range(j, m + 1):
        a = terms[first + stride * rest]
        for i in range(n):
            out[i] = out[i] * ratio[i] + a
    while m:  # times base^m, by squaring
        odd = m & 1
        for i in range(n):
            out[i] *= base[i] if odd else 1.0
            base[i] *= base[i]
        m >>= 1
    for i in range(n):
        out[i] += TINY


@routine
def mixture(
    degree: int, weights: Array, atoms: Array, omega: Array, out: Array, work: Array
) -> None:
    """Equation 10 of Edwards, Meyer and Christensen (2015), at rising frequencies ω:

        τ Σ_j w_j Beta(ω | j, k − j + 1),    τ w_j = Σ of the weights with atoms in ((j − 1)/k, j/k]

    `work` must hold degree + 2 CHUNK numbers.
    """
    terms = work[:degree]
    terms[:] = 0.0
    for a in range(atoms.size):
        terms[component(atoms[a], degree)] += weights[a]
    binomial = float(degree)
    for j in range(degree):
        terms[j] *= binomial
        binomial *= (degree - 1 - j) / (j + 1)
    middle = int(np.searchsorted(omega, 0.5))
    ratio = work[degree : degree + CHUNK]
    base = work[degree + CHUNK :]
    low = 0
    while low < omega.size:
        high = min(low + CHUNK, middle if low < middle else omega.size)
        horner(terms, omega[low:high], low >= middle, out[low:high], ratio, base)
        low = high


@kernel
def mixtures(degrees: Array, weights: Array, atoms: Array, omega: Array) -> Array:
    """The `mixture` of each draw."""
    out = np.empty((degrees.size, omega.size))
    work = np.empty(degrees.max() + 2 * CHUNK)
    for d in range(degrees.size):
        mixture(degrees[d], weights[d], atoms[d], omega, out[d], work)
    return out
