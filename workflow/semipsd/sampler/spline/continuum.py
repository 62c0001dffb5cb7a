"""The smooth part: a cubic B-spline whose second differences have Student-t priors.

The overall size of those differences is inferred, and their heavy tails let the curve bend
sharply in one place while it stays straight elsewhere. Everything here acts on a span of the
coefficients, with the others held still.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.sampler.blocks import Blocks, make_blocks
from semipsd.sampler.jit import helper
from semipsd.sampler.whittle import vector_exp, vector_log

TAIL = 2.0  # degrees of freedom of the second differences

Span = tuple[int, int]  # the first coefficient, and one past the last


class Nodes(NamedTuple):
    """The likelihood on blocks, none of which crosses a knot."""

    blocks: Blocks
    first: Array  # the first node of each knot interval, and the number of nodes
    basis: Array  # (4, node): the B-splines that are non-zero there
    scratch: Array
    information: Array  # banded: entry [j, d] couples coefficients j and j − d


class Continuum(NamedTuple):
    coefficients: Array
    # Prior precisions of the level, the first slope, and each second difference after them.
    precision: Array
    leeway: Array
    smoothing: Array  # the overall precision, its prior's shape and rate, and the step size
    position: Array  # of each bin, in knot intervals
    knots: Array  # the first bin of each interval, and the number of bins
    curve: Array  # exp(spline) at each bin
    anchor: Array  # coefficients fixed in burn-in: blocks need only follow departures from them
    anchor_curve: Array
    nodes: Nodes
    factor: Array  # the metric's Cholesky factor, banded, with its diagonal inverted
    # The blocked log likelihood and its gradient, at the coefficients and at a proposal.
    fit: Array
    gradient: Array
    scratch: Array  # vectors as long as the coefficients


def knots_of(position: Array) -> Array:
    return np.searchsorted(position, np.arange(int(position[-1]) + 2))


def make_nodes(position: Array, parts: int, weight: float) -> Nodes:
    """With each knot interval in `parts` blocks."""
    intervals = int(position[-1]) + 1
    blocks = make_blocks(np.searchsorted(position, np.arange(parts * intervals + 1) / parts))
    knot = position[blocks.edges[:-1]].astype(np.int64).repeat(2)
    basis = np.array(cubic(np.interp(blocks.node, np.arange(position.size), position) - knot))
    information = np.zeros((intervals + 3, 4))
    for a in range(4):
        for b in range(a + 1):
            np.add.at(information[:, a - b], knot + a, weight * blocks.bins * basis[a] * basis[b])
    first = np.searchsorted(knot, np.arange(intervals + 1))
    return Nodes(blocks, first, basis, np.zeros(knot.size), information)


@helper
def intervals_of(part: Continuum, span: Span) -> tuple[int, int]:
    """The knot intervals that these coefficients shape."""
    return max(span[0] - 3, 0), min(span[1], part.coefficients.size - 3)


@helper
def cubic(t: Any) -> tuple[Any, Any, Any, Any]:
    """The four B-splines that are non-zero in a knot interval, at the fraction t of it."""
    u = 1 - t
    return (
        u * u * u / 6,
        (4 + t * t * (3 * t - 6)) / 6,
        (4 + u * u * (3 * u - 6)) / 6,
        t * t * t / 6,
    )


@helper
def fill_curve(c: Array, position: Array, knots: Array, first: int, stop: int, out: Array) -> None:
    """exp(spline), in the knot intervals from `first` up to `stop`."""
    for j in range(first, stop):
        places, values = position[knots[j] : knots[j + 1]], out[knots[j] : knots[j + 1]]
        c0, c1, c2, c3 = c[j], c[j + 1], c[j + 2], c[j + 3]
        for i in range(places.size):
            b0, b1, b2, b3 = cubic(places[i] - j)
            values[i] = b0 * c0 + b1 * c1 + b2 * c2 + b3 * c3
    values = out[knots[first] : knots[stop]]
    for i in range(values.size):
        values[i] = vector_exp(values[i])


@helper
def stencil(j: int) -> tuple[float, float, float]:
    """The weights of coefficients j, j − 1 and j − 2 in the j-th term of the prior."""
    return 1.0, -float(min(j, 2)), 1.0 if j >= 2 else 0.0


@helper
def difference(c: Array, j: int) -> float:
    _, back, further = stencil(j)
    return c[j] + back * c[max(j - 1, 0)] + further * c[max(j - 2, 0)]


@helper
def blocked_fit(part: Continuum, span: Span, c: Array, weight: float, gradient: Array) -> float:
    """The blocked log likelihood, and its gradient."""
    nodes, a, (low, high) = part.nodes, part.anchor, intervals_of(part, span)
    basis, pull, first = nodes.basis, nodes.scratch, nodes.first
    for j in range(low, high):
        d0, d1, d2, d3 = c[j] - a[j], c[j + 1] - a[j + 1], c[j + 2] - a[j + 2], c[j + 3] - a[j + 3]
        for n in range(np.uint64(first[j]), np.uint64(first[j + 1])):
            pull[n] = basis[0, n] * d0 + basis[1, n] * d1 + basis[2, n] * d2 + basis[3, n] * d3
    total, inside = 0.0, slice(first[low], first[high])
    count, power, values = nodes.blocks.bins[inside], nodes.blocks.power[inside], pull[inside]
    for n in range(values.size):
        ratio = power[n] * vector_exp(-values[n])
        total -= count[n] * values[n] + ratio
        values[n] = weight * (ratio - count[n])
    g0 = g1 = g2 = 0.0
    for j in range(low, high):
        g3 = 0.0
        for n in range(np.uint64(first[j]), np.uint64(first[j + 1])):
            g0, g1 = g0 + basis[0, n] * pull[n], g1 + basis[1, n] * pull[n]
            g2, g3 = g2 + basis[2, n] * pull[n], g3 + basis[3, n] * pull[n]
        gradient[j], g0, g1, g2 = g0, g1, g2, g3
    gradient[high], gradient[high + 1], gradient[high + 2] = g0, g1, g2
    return weight * total


@helper
def log_prior(part: Continuum, span: Span, c: Array, gradient: Array, force: Array) -> float:
    """Given the precisions. `force` becomes its gradient plus the likelihood's."""
    total = 0.0
    for j in range(span[0], min(span[1] + 2, c.size)):
        value = difference(c, j)
        pull = part.precision[j] * value
        total -= pull * value / 2
        _, back, further = stencil(j)
        force[j] = gradient[j] - pull
        force[max(j - 1, 0)] -= pull * back
        force[max(j - 2, 0)] -= pull * further
    return total


@helper
def factorise(part: Continuum, span: Span) -> float:
    """The likelihood's information plus the prior's precision, as L Lᵀ. Returns log det L."""
    factor, known, size = part.factor, part.nodes.information, part.coefficients.size
    precision, total = part.precision, 0.0
    a0 = a1 = a2 = b0 = b1 = c0 = 0.0  # the three rows above, as far as they are needed
    for j in range(span[0], span[1]):
        here, back, ahead = precision[j], stencil(j)[1], stencil(j + 1)[1]
        one = precision[j + 1] if j + 1 < size else 0.0
        two = precision[j + 2] if j + 2 < size else 0.0
        l3 = known[j, 3] * c0
        l2 = (known[j, 2] + here - l3 * b1) * b0
        l1 = (known[j, 1] + here * back + one * ahead - l3 * a2 - l2 * a1) * a0
        square = known[j, 0] + here + one * ahead * ahead + two - l3 * l3 - l2 * l2 - l1 * l1
        l0 = 1 / math.sqrt(square)
        factor[j, 0], factor[j, 1], factor[j, 2], factor[j, 3] = l0, l1, l2, l3
        c0, b0, b1, a0, a1, a2 = b0, a0, a1, l0, l1, l2
        total += vector_log(square) / 2
    return total


@helper
def solve_down(factor: Array, x: Array) -> None:
    """x becomes L⁻¹ x."""
    a = b = c = 0.0
    for j in range(x.size):
        x[j] = (x[j] - factor[j, 3] * c - factor[j, 2] * b - factor[j, 1] * a) * factor[j, 0]
        a, b, c = x[j], a, b


@helper
def solve_up(factor: Array, x: Array) -> None:
    """x becomes L⁻ᵀ x."""
    a = b = c = 0.0  # what the rows below take from this one and the next two
    for j in range(x.size - 1, -1, -1):
        x[j] = value = (x[j] - a) * factor[j, 0]
        a, b, c = b + factor[j, 1] * value, c + factor[j, 2] * value, factor[j, 3] * value


@helper
def squared_scale(part: Continuum, j: int) -> float:
    """Of the j-th second difference's Student-t prior."""
    return 1 / part.smoothing[0] + part.leeway[j]


@helper
def draw_precisions(part: Continuum, span: Span, rng: Generator) -> None:
    """A Gibbs draw of each, given the overall one."""
    c = part.coefficients
    for j in range(max(span[0], 2), min(span[1] + 2, c.size)):
        chi_square = 2 * rng.standard_exponential() + rng.standard_normal() ** 2  # of TAIL + 1
        part.precision[j] = chi_square / (TAIL * squared_scale(part, j) + difference(c, j) ** 2)
