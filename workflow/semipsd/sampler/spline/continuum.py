"""The smooth part: a cubic B-spline whose second differences have Student-t priors.

The overall size of those differences is inferred, and their heavy tails let the curve bend
sharply in one place while it stays straight elsewhere. In the log PSD the Whittle likelihood's
information is constant, so Hamiltonian steps can use almost the exact metric.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.sampler.blocks import Blocks, gather
from semipsd.sampler.draws import accept
from semipsd.sampler.jit import helper
from semipsd.sampler.whittle import log_likelihood

TAIL = 2.0  # degrees of freedom of the second differences
LEAPS = 3


class Continuum(NamedTuple):
    coefficients: Array
    # Prior precisions of the level, the first slope, and each second difference after them.
    precision: Array
    smoothing: Array  # their overall precision, its prior's shape and rate, and the step size
    position: Array  # of each bin, in knot intervals
    curve: Array  # exp(spline) at each bin
    anchor: Array  # coefficients fixed in burn-in: blocks need only follow departures from them
    anchor_curve: Array
    blocks: Blocks
    node_position: Array
    information: Array  # banded: entry [j, d] couples coefficients j and j − d
    factor: Array  # the metric's Cholesky factor, in the same form
    scratch: Array  # five vectors as long as the coefficients


@helper
def cubic(position: float) -> tuple[int, float, float, float, float]:
    """The first of the four B-splines that are non-zero here, and their values."""
    first = int(position)
    t = position - first
    u = 1 - t
    return (
        first,
        u * u * u / 6,
        (4 + t * t * (3 * t - 6)) / 6,
        (4 + u * u * (3 * u - 6)) / 6,
        t * t * t / 6,
    )


@helper
def fill_curve(coefficients: Array, position: Array, out: Array) -> None:
    c = coefficients
    for i in range(position.size):
        j, b0, b1, b2, b3 = cubic(position[i])
        out[i] = math.exp(b0 * c[j] + b1 * c[j + 1] + b2 * c[j + 2] + b3 * c[j + 3])


@helper
def stencil(j: int) -> tuple[float, float, float]:
    """The weights of coefficients j, j − 1 and j − 2 in the j-th term of the prior."""
    return 1.0, -float(min(j, 2)), 1.0 if j >= 2 else 0.0


@helper
def difference(c: Array, j: int) -> float:
    _, back, further = stencil(j)
    return c[j] + back * c[max(j - 1, 0)] + further * c[max(j - 2, 0)]


@helper
def blocked_fit(part: Continuum, c: Array, weight: float, gradient: Array) -> float:
    """The blocked log likelihood, and its gradient."""
    gradient[:] = 0.0
    total, a = 0.0, part.anchor
    for n in range(part.node_position.size):
        j, b0, b1, b2, b3 = cubic(part.node_position[n])
        departure = b0 * (c[j] - a[j]) + b1 * (c[j + 1] - a[j + 1])
        departure += b2 * (c[j + 2] - a[j + 2]) + b3 * (c[j + 3] - a[j + 3])
        count, ratio = part.blocks.bins[n], part.blocks.power[n] * math.exp(-departure)
        total -= count * departure + ratio
        pull = weight * (ratio - count)
        gradient[j] += b0 * pull
        gradient[j + 1] += b1 * pull
        gradient[j + 2] += b2 * pull
        gradient[j + 3] += b3 * pull
    return weight * total


@helper
def log_posterior(part: Continuum, c: Array, weight: float, gradient: Array) -> float:
    total = blocked_fit(part, c, weight, gradient)
    for j in range(c.size):
        value = difference(c, j)
        total -= part.precision[j] * value * value / 2
        for d, entry in enumerate(stencil(j)):
            gradient[max(j - d, 0)] -= part.precision[j] * value * entry
    return total


@helper
def factorise(part: Continuum) -> None:
    """The banded Cholesky factor of the likelihood's information plus the prior's precision."""
    factor, size = part.factor, part.coefficients.size
    for j in range(size):
        for d in range(4):
            factor[j, d] = part.information[j, d]
    for j in range(size):
        entries = stencil(j)
        for a in range(min(j, 2) + 1):
            for b in range(a, min(j, 2) + 1):
                factor[j - a, b - a] += part.precision[j] * entries[a] * entries[b]
    for j in range(size):
        for d in range(min(j, 3), -1, -1):
            total = factor[j, d]
            for e in range(d + 1, min(j, 3) + 1):
                total -= factor[j, e] * factor[j - d, e - d]
            factor[j, d] = total / factor[j - d, 0] if d else math.sqrt(total)


@helper
def kick(factor: Array, gradient: Array, size: float, momentum: Array) -> None:
    """momentum += size L⁻¹ gradient. Overwrites the gradient."""
    for j in range(gradient.size):
        for d in range(1, min(j, 3) + 1):
            gradient[j] -= factor[j, d] * gradient[j - d]
        gradient[j] /= factor[j, 0]
        momentum[j] += size * gradient[j]


@helper
def drift(factor: Array, momentum: Array, size: float, c: Array, velocity: Array) -> None:
    """c += size L⁻ᵀ momentum."""
    for j in range(c.size - 1, -1, -1):
        total = momentum[j]
        for d in range(1, min(c.size - 1 - j, 3) + 1):
            total -= factor[j + d, d] * velocity[j + d]
        velocity[j] = total / factor[j, 0]
        c[j] += size * velocity[j]


@helper
def try_coefficients(part: Continuum, weight: float, rng: Generator) -> bool:
    c, momentum, gradient, velocity = (
        part.scratch[0],
        part.scratch[1],
        part.scratch[2],
        part.scratch[3],
    )
    factorise(part)
    log_ratio = -log_posterior(part, part.coefficients, weight, gradient)
    for j in range(c.size):
        c[j], momentum[j] = part.coefficients[j], rng.standard_normal()
        log_ratio += momentum[j] ** 2 / 2
    size, end = part.smoothing[3] * (0.3 + rng.random()), 0.0
    for leap in range(LEAPS):
        kick(part.factor, gradient, size if leap else size / 2, momentum)
        drift(part.factor, momentum, size, c, velocity)
        end = log_posterior(part, c, weight, gradient)
    kick(part.factor, gradient, size / 2, momentum)
    for j in range(c.size):
        log_ratio -= momentum[j] ** 2 / 2
    if not accept(rng, log_ratio + end):
        return False
    for j in range(c.size):
        part.coefficients[j] = c[j]
    return True


@helper
def draw_precisions(part: Continuum, rng: Generator) -> None:
    """Gibbs draws: the local precisions, the overall one, and the local ones again.

    The order is a palindrome, which keeps a run reversible.
    """
    c, local, smoothing = part.coefficients, part.precision, part.smoothing
    for again in range(2):
        total = 0.0
        for j in range(2, c.size):
            square = difference(c, j) ** 2
            local[j] = rng.standard_gamma((TAIL + 1) / 2) * 2 / (TAIL + smoothing[0] * square)
            total += local[j] * square
        if not again:
            shape = smoothing[1] + (c.size - 2) / 2
            smoothing[0] = rng.standard_gamma(shape) / (smoothing[2] + total / 2)
    for j in range(2, c.size):
        local[j] *= smoothing[0]


@helper
def try_run(
    part: Continuum, rng: Generator, power: Array, weight: float, steps: int, spare: Array
) -> tuple[int, bool]:
    """Hamiltonian steps on blocks, then the exact correction. Returns how each fared."""
    c, before, gradient, overall = (
        part.coefficients,
        part.scratch[4],
        part.scratch[2],
        part.smoothing[0],
    )
    for i in range(power.size):
        spare[i] = power[i] / part.anchor_curve[i]
    gather(part.blocks, spare)
    error = weight * log_likelihood(power, part.curve) - blocked_fit(part, c, weight, gradient)
    for j in range(c.size):
        before[j] = c[j]

    accepted = 0
    draw_precisions(part, rng)  # the local ones come first, so need no saving
    for _ in range(steps):
        accepted += try_coefficients(part, weight, rng)
        draw_precisions(part, rng)

    fill_curve(c, part.position, spare)
    exact = weight * log_likelihood(power, spare)
    if accept(rng, exact - blocked_fit(part, c, weight, gradient) - error):
        for i in range(power.size):
            part.curve[i] = spare[i]
        return accepted, True
    part.smoothing[0] = overall
    for j in range(c.size):
        c[j] = before[j]
    return accepted, False


def design(position: Array, size: int) -> Array:
    """The B-splines at these positions, as a dense matrix."""
    matrix = np.zeros((position.size, size))
    for row, place in zip(matrix, position, strict=True):
        first, *values = cubic(place)
        row[first : first + 4] = values
    return matrix
