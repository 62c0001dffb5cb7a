"""Moves of a span of the continuum, given the levels.

In the log PSD the Whittle likelihood's information is constant, so the coefficients' conditional
is nearly a Gaussian of known precision M = L Lᵀ. Both moves use that.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.kernels.banded import solve_lower, solve_upper
from semipsd.kernels.blocks import gather
from semipsd.kernels.hamiltonian import hamiltonian_move
from semipsd.kernels.jit import helper, routine
from semipsd.kernels.variates import accept, pick, step
from semipsd.kernels.vector_math import vector_log
from semipsd.kernels.whittle import log_likelihood
from semipsd.noise.spline.continuum import (
    DEGREES_OF_FREEDOM,
    ORDER,
    Continuum,
    Span,
    blocked_log_likelihood,
    draw_precisions,
    factorise_metric,
    fill_curve,
    intervals_of,
    log_prior,
    squared_scale,
)

MOVES = ("continuum", "smoothing", "run", "local continuum", "local smoothing", "local run")
CONTINUUM, SMOOTHING, RUN, LOCAL = range(4)
# The rows of `Continuum.work`.
PROPOSAL, PROPOSAL_SCORE, GRADIENT, SPARE, BEFORE_RUN, CENTRE, CENTRE_SCORE, ORBIT_LOGS = range(8)
WORK_ROWS = ORBIT_LOGS + 1

LEAPFROG_STEPS = 3  # at the tuned size, about a quarter of an orbit, which decorrelates a Gaussian
JITTER = (0.5, 1.2)  # the range of a random factor on the step size, against periodic orbits
LOG_PRECISION_STEP = (1.0, 4.0)  # the data fix a precision only to within a factor of e or more
# Of the smoothing moves, and of the local ones among them.
GLOBAL_SHARE = 0.5
SWAP_SHARE = 0.6
LONGEST_SCORING_STEP = 0.5  # in the log PSD: a start far from the mode would overshoot it


@helper
def copy(source: Array, target: Array, first: int, stop: int) -> None:
    for j in range(np.uint64(max(first, 0)), np.uint64(min(stop, source.size))):
        target[j] = source[j]


@helper
def copy_around(source: Array, target: Array, span: Span) -> None:
    """Copy the span, and the coefficients that share a knot interval with it."""
    copy(source, target, span[0] - ORDER + 1, span[1] + ORDER - 1)


@helper
def keep_proposal(spline: Continuum, span: Span, likelihood: float) -> None:
    spline.scalars[0].log_likelihood = likelihood
    copy(spline.work[PROPOSAL], spline.coefficients, *span)
    copy(spline.work[PROPOSAL_SCORE], spline.score, *span)


class Orbit(NamedTuple):
    """The proposal for a span, with whitened momenta p: H = − log L − log p(c | λ) + |p|² / 2."""

    spline: Continuum
    span: Span
    momentum: Array
    logs: Array  # the proposal's log likelihood and log prior


@helper
def kick(orbit: Orbit, time: float) -> None:
    """This uses up the gradient, which the next drift renews."""
    inside = slice(*orbit.span)
    force = orbit.spline.work[GRADIENT, inside]
    solve_lower(orbit.spline.factor[inside], ORDER, force)
    for j in range(force.size):
        orbit.momentum[j] += time * force[j]


@helper
def drift(orbit: Orbit, time: float) -> None:
    spline, span, momentum, logs = orbit
    inside = slice(*span)
    c = spline.work[PROPOSAL]
    score = spline.work[PROPOSAL_SCORE]
    velocity = spline.work[GRADIENT, inside]
    copy(momentum, velocity, 0, momentum.size)
    solve_upper(spline.factor[inside], ORDER, velocity)
    moving = c[inside]
    for j in range(moving.size):
        moving[j] += time * velocity[j]
    logs[0] = blocked_log_likelihood(spline, span, c, score)
    logs[1] = log_prior(spline, span, c, score, spline.work[GRADIENT])


@helper
def energy(orbit: Orbit) -> float:
    total = -orbit.logs[0] - orbit.logs[1]
    for j in range(orbit.momentum.size):
        total += orbit.momentum[j] ** 2 / 2
    return total


@routine
def move_coefficients(spline: Continuum, span: Span, rng: Generator) -> bool:
    """Make a Hamiltonian move of a span's coefficients, with the mass matrix M."""
    now = spline.scalars[0]
    work = spline.work
    factorise_metric(spline, span)
    copy_around(spline.coefficients, work[PROPOSAL], span)
    orbit = Orbit(spline, span, work[SPARE, slice(*span)], work[ORBIT_LOGS])
    orbit.logs[0] = now.log_likelihood
    orbit.logs[1] = log_prior(spline, span, work[PROPOSAL], spline.score, work[GRADIENT])
    for j in range(orbit.momentum.size):
        orbit.momentum[j] = rng.standard_normal()
    size = now.step_size * (JITTER[0] + (JITTER[1] - JITTER[0]) * rng.random())
    if not hamiltonian_move(orbit, kick, drift, energy, size, LEAPFROG_STEPS, rng):
        return False
    keep_proposal(spline, span, orbit.logs[0])
    return True


@routine
def laplace(spline: Continuum, span: Span, centre: Array, score: Array, out: Array) -> float:
    """Approximate the conditional as N(μ, M⁻¹), by one step of Fisher scoring from `centre`.

    `out` becomes Lᵀ (μ − centre), and the result is log det L.
    """
    log_determinant = factorise_metric(spline, span)
    log_prior(spline, span, centre, score, out)
    solve_lower(spline.factor[span[0] : span[1]], ORDER, out[span[0] : span[1]])
    return log_determinant / 2


@helper
def propose_precisions(spline: Continuum, span: Span, rng: Generator) -> tuple[float, float]:
    """Rescale φ and every λ_j, or rescale a few λ_j, or swap two of them.

    Returns the factor on φ, and the log of this ratio, with the proposal's Jacobian:

        p(φ′) Π p(λ′_j | φ′) √λ′_j  /  p(φ) Π p(λ_j | φ) √λ_j
    """
    now = spline.scalars[0]
    precisions = spline.precisions
    extra = spline.extra_variance
    kind = rng.random()
    change = step(rng, *LOG_PRECISION_STEP)
    size = precisions.size
    low = max(span[0], 2)
    high = min(span[1] + 2, size)
    scale = math.exp(change)
    if kind < GLOBAL_SHARE and span[1] - span[0] == size:
        log_ratio = now.prior_shape * change - now.prior_rate * now.precision * (scale - 1)
        for j in range(2, size):
            factor = squared_scale(spline, j) / (1 / (now.precision * scale) + extra[j])
            precisions[j] *= factor
            log_ratio += vector_log(factor) / 2
        return scale, log_ratio
    first = low + pick(rng, high - low)
    log_ratio = 0.0
    nu = DEGREES_OF_FREEDOM
    last = min(first + pick(rng, ORDER), high - 1)
    if last > first and rng.random() < SWAP_SHARE:  # which moves a bend along
        precisions[first], precisions[last] = precisions[last], precisions[first]
        return 1.0, nu / 2 * (precisions[last] - precisions[first]) * (extra[first] - extra[last])
    for j in range(first, last + 1):
        relative = precisions[j] * squared_scale(spline, j)
        log_ratio += ((nu + 1) * change - nu * relative * (scale - 1)) / 2
        precisions[j] *= scale
    return 1.0, log_ratio


@routine
def smoothing_move(spline: Continuum, span: Span, rng: Generator) -> bool:
    """Change the precisions, and keep the coefficients' place z within their conditional.

    Otherwise the two would hold each other, and the smoothness could only creep. It is a
    non-centred form of the joint update of Knorr-Held and Rue (2002):

        z = Lᵀ (c − μ),    c′ = μ′ + L′⁻ᵀ z,    ratio = π(c′, λ′, φ′) det L / (π(c, λ, φ) det L′)
    """
    (first, stop) = span
    current = spline.coefficients
    factor = spline.factor
    work = spline.work
    c = work[PROPOSAL]
    mean = work[GRADIENT]
    saved = work[SPARE]
    now = spline.scalars[0]
    centre = work[CENTRE]
    score = work[CENTRE_SCORE]
    copy(spline.precisions, saved, first, stop + 2)
    log_ratio = -now.log_likelihood - log_prior(spline, span, current, score, mean)
    log_ratio += laplace(spline, span, centre, score, mean)
    copy_around(current, c, span)
    for j in range(first, stop):
        c[j] = (current[j] - centre[j]) / factor[j, 0] - mean[j]
        for d in range(1, min(stop - j, ORDER)):
            c[j] += factor[j + d, d] * (current[j + d] - centre[j + d])

    scale, log_prior_ratio = propose_precisions(spline, span, rng)
    log_ratio += log_prior_ratio - laplace(spline, span, centre, score, mean)
    for j in range(first, stop):
        c[j] += mean[j]
    solve_upper(factor[first:stop], ORDER, c[first:stop])
    for j in range(first, stop):
        c[j] += centre[j]
    likelihood = blocked_log_likelihood(spline, span, c, work[PROPOSAL_SCORE])
    if accept(rng, log_ratio + likelihood + log_prior(spline, span, c, score, mean)):
        keep_proposal(spline, span, likelihood)
        now.precision *= scale
        return True
    copy(saved, spline.precisions, first, stop + 2)
    return False


@helper
def gather_span(spline: Continuum, span: Span, power: Array, counts: Array, spare: Array) -> None:
    (first, stop) = intervals_of(spline, span)
    nodes = spline.nodes
    for i in range(np.uint64(spline.knots[first]), np.uint64(spline.knots[stop])):
        spare[i] = power[i] / spline.anchor_curve[i]
    gather(nodes.blocks, spare, counts, nodes.first[first] // 2, nodes.first[stop] // 2)


@routine
def surrogate_transition(
    spline: Continuum,
    span: Span,
    rng: Generator,
    power: Array,
    counts: Array,
    moves: int,
    spare: Array,
    tally: Array,
) -> None:
    """A run of moves on the blocked likelihood L̃, and its exact correction (Liu 2001).

    The moves come in random order, so the run is reversible for the blocked posterior, and

        ratio = L(c′) L̃(c) / (L(c) L̃(c′))
    """
    now = spline.scalars[0]
    c = spline.coefficients
    (first, stop) = intervals_of(spline, span)
    before = spline.work[BEFORE_RUN]
    centre = spline.work[CENTRE]
    precision = now.precision
    bins = slice(spline.knots[first], spline.knots[stop])
    gather_span(spline, span, power, counts, spare)
    copy(c, before, *span)
    copy_around(c, centre, span)
    copy(spline.anchor, centre, *span)
    blocked_log_likelihood(spline, span, centre, spline.work[CENTRE_SCORE])
    now.log_likelihood = blocked_log_likelihood(spline, span, c, spline.score)
    error = log_likelihood(power[bins], spline.curve[bins], counts[bins]) - now.log_likelihood

    # The λ_j are drawn around each move. That is reversible, and they need no saving.
    for done in range(moves + 1):
        draw_precisions(spline, span, rng)
        if done < moves:
            move = pick(rng, RUN)
            if move == CONTINUUM:
                tally[move]["accepted"] += move_coefficients(spline, span, rng)
            else:
                tally[move]["accepted"] += smoothing_move(spline, span, rng)
            tally[move]["proposed"] += 1

    fill_curve(c, spline.position, spline.knots, first, stop, spare)
    exact = log_likelihood(power[bins], spare[bins], counts[bins])
    tally[RUN]["proposed"] += 1
    if accept(rng, exact - now.log_likelihood - error):
        tally[RUN]["accepted"] += 1
        copy(spare, spline.curve, bins.start, bins.stop)
    else:
        now.precision = precision
        copy(before, c, *span)


@routine
def scoring_step(spline: Continuum, span: Span, power: Array, counts: Array, spare: Array) -> None:
    """For a chain's start: c ← c + M⁻¹ ∇ log π, within limits. The anchor moves with it."""
    c = spline.coefficients
    change = spline.work[GRADIENT]
    gather_span(spline, span, power, counts, spare)
    blocked_log_likelihood(spline, span, c, spline.score)
    laplace(spline, span, c, spline.score, change)
    solve_upper(spline.factor, ORDER, change)
    for j in range(c.size):
        c[j] += min(max(change[j], -LONGEST_SCORING_STEP), LONGEST_SCORING_STEP)
    fill_curve(c, spline.position, spline.knots, 0, spline.knots.size - 1, spline.curve)
    copy(c, spline.anchor, *span)
    copy(spline.curve, spline.anchor_curve, 0, power.size)
