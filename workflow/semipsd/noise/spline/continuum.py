"""The continuum: a cubic B-spline in the log PSD, with a locally adaptive smoothness prior.

It is a Bayesian P-spline (Lang and Brezger 2004) whose second differences are Student-t, as a
scale mixture of normals:

    Δ²c_j | λ_j ~ N(0, 1 / λ_j),    λ_j ~ Gamma(ν / 2, ν s_j² / 2),    s_j² = 1 / φ + v_j

The global precision φ has a Gamma prior, and v_j is a fixed extra variance near resonances. The
heavy tails let the curve bend sharply in one place while it stays straight elsewhere.

Everything here acts on a span of the coefficients, with the others held fixed.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.kernels import banded
from semipsd.kernels.blocks import Blocks, make_blocks
from semipsd.kernels.jit import helper
from semipsd.kernels.vector_math import vector_exp

DEGREES_OF_FREEDOM = 2.0  # ν. With more, a wall or a filter's edge roughens the whole curve
ORDER = 4  # so many B-splines are non-zero in each knot interval
FIELDS = [
    ("precision", "f8"),  # φ
    ("prior_shape", "f8"),  # of the Gamma prior on φ
    ("prior_rate", "f8"),
    ("step_size", "f8"),  # of the leapfrog steps
    ("log_likelihood", "f8"),  # on blocks, at the current coefficients
]
SCALARS = np.dtype((np.record, FIELDS))

Span = tuple[int, int]  # the first coefficient, and one past the last


class Nodes(NamedTuple):
    """The likelihood on blocks, none of which crosses a knot."""

    blocks: Blocks
    first: Array  # the first node of each knot interval, and then the number of nodes
    basis: Array  # (ORDER, node): the B-splines that are non-zero there
    score: Array  # the log likelihood's derivative by the log PSD at each node
    information: Array  # Fisher's, of the coefficients, as a banded matrix


class Continuum(NamedTuple):
    scalars: Array  # one SCALARS record
    coefficients: Array
    precisions: Array  # of the first coefficient, of the first difference, and then the λ_j
    extra_variance: Array  # the v_j
    position: Array  # of each bin, in knot intervals
    knots: Array  # the first bin of each interval, and then the number of bins
    curve: Array  # exp(spline) at each bin
    anchor: Array  # coefficients fixed in burn-in: blocks need only follow departures from them
    anchor_curve: Array
    nodes: Nodes
    factor: Array  # the Cholesky factor of the metric
    score: Array  # the gradient of the blocked log likelihood, at the coefficients
    work: Array  # rows of working space, which `moves` names


def knots_of(position: Array) -> Array:
    return np.searchsorted(position, np.arange(int(position[-1]) + 2))


def spline_size(position: Array) -> int:
    return int(position[-1]) + ORDER


def make_nodes(position: Array, counts: Array, parts: int) -> Nodes:
    """Cut each knot interval into `parts` blocks. The information is Bᵀ diag(K) B."""
    intervals = int(position[-1]) + 1
    edges = np.searchsorted(position, np.arange(parts * intervals + 1) / parts)
    blocks = make_blocks(edges, counts)
    knot = position[blocks.edges[:-1]].astype(np.int64).repeat(2)
    basis = np.array(cubic(np.interp(blocks.node, np.arange(position.size), position) - knot))
    information = np.zeros((spline_size(position), ORDER))
    for a, b in zip(*np.tril_indices(ORDER), strict=True):
        np.add.at(information[:, a - b], knot + a, blocks.counts * basis[a] * basis[b])
    first = np.searchsorted(knot, np.arange(intervals + 1))
    return Nodes(blocks, first, basis, np.zeros(knot.size), information)


def spline_at(coefficients: Array, position: Array) -> Array:
    """The value of each row's spline at these positions."""
    knot = position.astype(int)
    return np.sum([coefficients[:, knot + d] * b for d, b in enumerate(cubic(position - knot))], 0)


@helper
def intervals_of(spline: Continuum, span: Span) -> tuple[int, int]:
    """The knot intervals that these coefficients shape."""
    return max(span[0] - ORDER + 1, 0), min(span[1], spline.coefficients.size - ORDER + 1)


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
    """exp Σ c_j B_j, in the knot intervals from `first` up to `stop`."""
    for j in range(first, stop):
        places = position[knots[j] : knots[j + 1]]
        values = out[knots[j] : knots[j + 1]]
        c0 = c[j]
        c1 = c[j + 1]
        c2 = c[j + 2]
        c3 = c[j + 3]
        for i in range(places.size):
            b0, b1, b2, b3 = cubic(places[i] - j)
            values[i] = b0 * c0 + b1 * c1 + b2 * c2 + b3 * c3
    values = out[knots[first] : knots[stop]]
    for i in range(values.size):
        values[i] = vector_exp(values[i])


@helper
def stencil(j: int) -> tuple[float, float]:
    """Row j of the difference matrix D: the weights of c[j − 1] and c[j − 2]. That of c[j] is 1."""
    return -float(min(j, 2)), 1.0 if j >= 2 else 0.0


@helper
def difference(c: Array, j: int) -> float:
    back, further = stencil(j)
    return c[j] + back * c[max(j - 1, 0)] + further * c[max(j - 2, 0)]


@helper
def blocked_log_likelihood(spline: Continuum, span: Span, c: Array, score: Array) -> float:
    """Whittle's likelihood at the nodes. `score` becomes its gradient.

    With η = B (c − anchor), and a node's power P = Σ K I over the anchor's curve:

        log L = − Σ (K η + P exp(−η)),    ∇ log L = Bᵀ (P exp(−η) − K)
    """
    nodes = spline.nodes
    a = spline.anchor
    (low, high) = intervals_of(spline, span)
    basis = nodes.basis
    eta = nodes.score
    first = nodes.first
    for j in range(low, high):
        d0 = c[j] - a[j]
        d1 = c[j + 1] - a[j + 1]
        d2 = c[j + 2] - a[j + 2]
        d3 = c[j + 3] - a[j + 3]
        for n in range(np.uint64(first[j]), np.uint64(first[j + 1])):
            eta[n] = basis[0, n] * d0 + basis[1, n] * d1 + basis[2, n] * d2 + basis[3, n] * d3
    total = 0.0
    inside = slice(first[low], first[high])
    count = nodes.blocks.counts[inside]
    power = nodes.blocks.power[inside]
    values = eta[inside]
    for n in range(values.size):
        ratio = power[n] * vector_exp(-values[n])
        total -= count[n] * values[n] + ratio
        values[n] = ratio - count[n]
    g0 = g1 = g2 = 0.0
    for j in range(low, high):
        g3 = 0.0
        for n in range(np.uint64(first[j]), np.uint64(first[j + 1])):
            g0 = g0 + basis[0, n] * nodes.score[n]
            g1 = g1 + basis[1, n] * nodes.score[n]
            g2 = g2 + basis[2, n] * nodes.score[n]
            g3 = g3 + basis[3, n] * nodes.score[n]
        score[j], g0, g1, g2 = g0, g1, g2, g3
    score[high], score[high + 1], score[high + 2] = g0, g1, g2
    return total


@helper
def log_prior(spline: Continuum, span: Span, c: Array, score: Array, gradient: Array) -> float:
    """− cᵀ Dᵀ Λ D c / 2. `gradient` becomes that of the log posterior: score − Dᵀ Λ D c."""
    total = 0.0
    for j in range(span[0], min(span[1] + 2, c.size)):
        value = difference(c, j)
        (back, further) = stencil(j)
        weighted = spline.precisions[j] * value
        total -= weighted * value / 2
        gradient[j] = score[j] - weighted
        gradient[max(j - 1, 0)] -= weighted * back
        gradient[max(j - 2, 0)] -= weighted * further
    return total


@helper
def factorise_metric(spline: Continuum, span: Span) -> float:
    """M = Bᵀ diag(K) B + Dᵀ Λ D, the information plus the prior's precision. Returns log det M."""
    metric = spline.factor
    information = spline.nodes.information
    precisions = spline.precisions
    for j in range(np.uint64(span[0]), np.uint64(span[1])):
        row: Any = np.int64(j)
        here = precisions[j]
        (back, _) = stencil(row)
        (ahead, _) = stencil(row + 1)
        one = precisions[row + 1] if row + 1 < precisions.size else 0.0
        two = precisions[row + 2] if row + 2 < precisions.size else 0.0
        metric[j, 0] = information[j, 0] + here + one * ahead * ahead + two
        metric[j, 1] = information[j, 1] + here * back + one * ahead
        metric[j, 2], metric[j, 3] = information[j, 2] + here, information[j, 3]
    return banded.factorise(metric[span[0] : span[1]], ORDER)


@helper
def squared_scale(spline: Continuum, j: int) -> float:
    """s_j², of the j-th second difference's Student-t prior."""
    return 1 / spline.scalars[0].precision + spline.extra_variance[j]


@helper
def draw_precisions(spline: Continuum, span: Span, rng: Generator) -> None:
    """A Gibbs step: λ_j | c, φ ~ χ²(ν + 1) / (ν s_j² + (Δ²c_j)²)."""
    c = spline.coefficients
    for j in range(max(span[0], 2), min(span[1] + 2, c.size)):
        chi_square = 2 * rng.standard_exponential() + rng.standard_normal() ** 2  # for ν = 2
        scale = DEGREES_OF_FREEDOM * squared_scale(spline, j) + difference(c, j) ** 2
        spline.precisions[j] = chi_square / scale
