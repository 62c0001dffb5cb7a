"""Moves of a span of the continuum, given the levels.

In the log PSD the Whittle likelihood's information is constant, so the coefficients' conditional
is nearly a known Gaussian. Both moves use that.
"""

import math

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.sampler.blocks import gather
from semipsd.sampler.draws import accept, pick, step
from semipsd.sampler.jit import helper, routine
from semipsd.sampler.spline.continuum import (
    TAIL,
    Continuum,
    Span,
    blocked_fit,
    draw_precisions,
    factorise,
    fill_curve,
    intervals_of,
    log_prior,
    solve_down,
    solve_up,
    squared_scale,
)
from semipsd.sampler.whittle import log_likelihood, vector_log

MOVES = ("continuum", "smoothing", "run", "local continuum", "local smoothing", "local run")
CONTINUUM, SMOOTHING, RUN, LOCAL = range(4)
LEAPS = 3


@helper
def copy(source: Array, target: Array, first: int, stop: int) -> None:
    for j in range(np.uint64(max(first, 0)), np.uint64(min(stop, source.size))):
        target[j] = source[j]


@helper
def keep(part: Continuum, span: Span, c: Array) -> None:
    part.fit[0] = part.fit[1]
    copy(c, part.coefficients, *span)
    copy(part.gradient[1], part.gradient[0], *span)


@routine
def try_coefficients(part: Continuum, span: Span, weight: float, rng: Generator) -> bool:
    """A Hamiltonian step."""
    (first, stop), c, force = span, part.scratch[0], part.scratch[1]
    factor, momentum, pull, moved = (
        part.factor[first:stop],
        part.scratch[2, first:stop],
        force[first:stop],
        c[first:stop],
    )
    factorise(part, span)
    copy(part.coefficients, c, first - 3, stop + 3)
    log_ratio = -part.fit[0] - log_prior(part, span, c, part.gradient[0], force)
    for j in range(momentum.size):
        momentum[j] = rng.standard_normal()
        log_ratio += momentum[j] ** 2 / 2
    size, end = part.smoothing[3] * (0.5 + 0.7 * rng.random()), 0.0
    for leap in range(LEAPS + 1):
        solve_down(factor, pull)
        for j in range(momentum.size):
            momentum[j] += (size if 0 < leap < LEAPS else size / 2) * pull[j]
            pull[j] = momentum[j]
        if leap < LEAPS:
            solve_up(factor, pull)
            for j in range(momentum.size):
                moved[j] += size * pull[j]
            part.fit[1] = blocked_fit(part, span, c, weight, part.gradient[1])
            end = part.fit[1] + log_prior(part, span, c, part.gradient[1], force)
    for j in range(momentum.size):
        log_ratio -= momentum[j] ** 2 / 2
    if not accept(rng, log_ratio + end):
        return False
    keep(part, span, c)
    return True


@routine
def standardise(part: Continuum, span: Span, centre: Array, pull: Array, out: Array) -> float:
    """Factorise, and set `out` to Lᵀ (conditional mean − centre). Returns log det L.

    `pull` is the likelihood's gradient at the centre.
    """
    log_determinant = factorise(part, span)
    log_prior(part, span, centre, pull, out)
    solve_down(part.factor[span[0] : span[1]], out[span[0] : span[1]])
    return log_determinant


@helper
def change_precisions(part: Continuum, span: Span, rng: Generator) -> tuple[float, float]:
    """Rescale them all or a few, or swap two. Returns the log ratio, and the overall factor."""
    precision, (overall, shape, rate, _) = part.precision, part.smoothing
    kind, change, size = rng.random(), step(rng, 1.0, 4.0), precision.size
    low, high, scale = max(span[0], 2), min(span[1] + 2, size), math.exp(change)
    if kind < 0.5 and span[1] - span[0] == size:
        log_ratio = shape * change - rate * overall * (scale - 1)
        for j in range(2, size):
            factor = squared_scale(part, j) / (1 / (overall * scale) + part.leeway[j])
            precision[j] *= factor
            log_ratio += vector_log(factor) / 2
        return log_ratio, scale
    first, log_ratio = low + pick(rng, high - low), 0.0
    last = min(first + pick(rng, 4), high - 1)
    if last > first and rng.random() < 0.6:  # moves a bend along
        precision[first], precision[last] = precision[last], precision[first]
        rise = precision[last] - precision[first]
        return TAIL / 2 * rise * (part.leeway[first] - part.leeway[last]), 1.0
    for j in range(first, last + 1):
        relative = precision[j] * squared_scale(part, j)
        log_ratio += ((TAIL + 1) * change - TAIL * relative * (scale - 1)) / 2
        precision[j] *= scale
    return log_ratio, 1.0


@routine
def try_smoothing(
    part: Continuum, span: Span, weight: float, rng: Generator, centre: Array, pull: Array
) -> bool:
    """Change the precisions, and keep the coefficients' place within their conditional.

    Otherwise the two would hold each other, and the smoothness could only creep.
    """
    (first, stop), now, factor = span, part.coefficients, part.factor
    c, mean, before = part.scratch[0], part.scratch[1], part.scratch[2]
    copy(part.precision, before, first, stop + 2)
    log_ratio = -part.fit[0] - log_prior(part, span, now, pull, mean)
    log_ratio += standardise(part, span, centre, pull, mean)
    copy(now, c, first - 3, stop + 3)
    for j in range(first, stop):
        c[j] = (now[j] - centre[j]) / factor[j, 0] - mean[j]
        for d in range(1, min(stop - 1 - j, 3) + 1):
            c[j] += factor[j + d, d] * (now[j + d] - centre[j + d])

    log_change, scale = change_precisions(part, span, rng)
    log_ratio += log_change - standardise(part, span, centre, pull, mean)
    for j in range(first, stop):
        c[j] += mean[j]
    solve_up(factor[first:stop], c[first:stop])
    for j in range(first, stop):
        c[j] += centre[j]
    part.fit[1] = blocked_fit(part, span, c, weight, part.gradient[1])
    if accept(rng, log_ratio + part.fit[1] + log_prior(part, span, c, pull, mean)):
        keep(part, span, c)
        part.smoothing[0] *= scale
        return True
    copy(before, part.precision, first, stop + 2)
    return False


@helper
def gather_span(part: Continuum, span: Span, power: Array, spare: Array) -> None:
    first, stop = intervals_of(part, span)
    for i in range(np.uint64(part.knots[first]), np.uint64(part.knots[stop])):
        spare[i] = power[i] / part.anchor_curve[i]
    gather(part.nodes.blocks, spare, part.nodes.first[first] // 2, part.nodes.first[stop] // 2)


@routine
def run(
    part: Continuum,
    span: Span,
    rng: Generator,
    power: Array,
    weight: float,
    steps: int,
    spare: Array,
    tally: Array,
) -> None:
    """Moves on blocks, in random order, then the exact correction."""
    c, overall, (first, stop) = part.coefficients, part.smoothing[0], intervals_of(part, span)
    before, centre, pull = part.scratch[3], part.scratch[4], part.scratch[5]
    bins = slice(part.knots[first], part.knots[stop])
    gather_span(part, span, power, spare)
    copy(c, before, *span)
    copy(c, centre, span[0] - 3, span[1] + 3)
    copy(part.anchor, centre, *span)
    blocked_fit(part, span, centre, weight, pull)
    part.fit[0] = blocked_fit(part, span, c, weight, part.gradient[0])
    error = weight * log_likelihood(power[bins], part.curve[bins]) - part.fit[0]

    # The precisions are drawn around each move. That is reversible, and they need no saving.
    for done in range(steps + 1):
        draw_precisions(part, span, rng)
        if done < steps:
            move = pick(rng, 2)
            if move == CONTINUUM:
                tally[move, 0] += try_coefficients(part, span, weight, rng)
            else:
                tally[move, 0] += try_smoothing(part, span, weight, rng, centre, pull)
            tally[move, 1] += 1

    fill_curve(c, part.position, part.knots, first, stop, spare)
    tally[RUN, 1] += 1
    if accept(rng, weight * log_likelihood(power[bins], spare[bins]) - part.fit[0] - error):
        tally[RUN, 0] += 1
        copy(spare, part.curve, bins.start, bins.stop)
    else:
        part.smoothing[0] = overall
        copy(before, c, *span)


@routine
def climb(part: Continuum, span: Span, power: Array, weight: float, spare: Array) -> None:
    """A damped step of the whole span towards the mode, with the anchor. For a chain's start."""
    c, force = part.coefficients, part.scratch[0]
    gather_span(part, span, power, spare)
    blocked_fit(part, span, c, weight, part.gradient[0])
    standardise(part, span, c, part.gradient[0], force)
    solve_up(part.factor, force)
    for j in range(c.size):
        part.anchor[j] = c[j] = c[j] + min(max(force[j], -0.5), 0.5)
    fill_curve(c, part.position, part.knots, 0, c.size - 3, part.curve)
    copy(part.curve, part.anchor_curve, 0, power.size)
