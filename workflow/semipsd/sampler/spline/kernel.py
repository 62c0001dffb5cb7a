"""The spline model's sweep, and its PSD from draws."""

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.sampler.draws import pick
from semipsd.sampler.jit import helper, kernel
from semipsd.sampler.spline.continuum import Continuum, fill_curve, intervals_of
from semipsd.sampler.spline.levels import MARK, SHADED
from semipsd.sampler.spline.moves import LOCAL, climb, copy, run
from semipsd.sampler.spline.states import LOSS, States, draw_leave, sweep

SCALARS = 2  # a draw's values: the chance to leave, the overall precision, the coefficients
TURNS = 5  # sweeps within which every bin is visited


@helper
def local_steps(bins: int) -> int:
    """Moves in a local visit. Where its bins cost much, more of them cost little."""
    return min(max(bins // 40, 6), 60)


@kernel
def advance(
    continuum: Continuum,
    states: States,
    visits: Array,
    clock: Array,
    rng: Generator,
    power: Array,
    weight: float,
    share: float,
    steps: int,
    values: Array,
    grades: Array,
    tally: Array,
) -> None:
    """Fill each row of `values` and `grades` after a `share` of a sweep.

    A sweep draws the levels and then the continuum: over the whole band, and again around each
    coefficient as often as `visits` says. With no `steps`, the continuum climbs instead.
    """
    ratio, spare, size = np.empty(power.size), np.empty(power.size), visits.size
    level, shade = states.level, states.shade
    for row in range(len(values)):
        clock[0] = (clock[0] + 2) % TURNS  # spreads each chunk's turns evenly in time
        due = (clock[0] + rng.random()) / TURNS / share
        for centre in range(size + 1):
            whole = centre == size
            for _ in range(1 if whole else int(share * visits[centre] + rng.random())):
                reach = 2 * size if whole else 2 + pick(rng, 4)
                span = max(centre - reach, 0), min(centre + reach + 1, size)
                first, stop = intervals_of(continuum, span)
                low, high = continuum.knots[first], continuum.knots[stop]
                for i in range(np.uint64(low), np.uint64(high)):
                    ratio[i] = power[i] / continuum.curve[i]
                sweep(
                    states,
                    rng,
                    ratio,
                    weight,
                    due if whole else rng.random(),
                    low,
                    high,
                )
                for i in range(np.uint64(low), np.uint64(high)):
                    ratio[i] = power[i] * LOSS[np.uint64(SHADED * level[i] + shade[i])]
                if not steps:
                    climb(continuum, span, ratio, weight, spare)
                else:
                    moves = steps if whole else local_steps(high - low)
                    counts = tally[:LOCAL] if whole else tally[LOCAL:]
                    run(continuum, span, rng, ratio, weight, moves, spare, counts)
        draw_leave(states, rng)

        values[row, 0], values[row, 1] = states.leave[0], continuum.smoothing[0]
        copy(continuum.coefficients, values[row, SCALARS:], 0, size)
        for i in range(power.size):
            grades[row, i] = SHADED * level[i] + shade[i]


@kernel
def spectra(
    values: Array,
    marks: Array,
    bounds: Array,
    gain: Array,
    position: Array,
    knots: Array,
    edge: float,
    stride: float,
) -> Array:
    """Each draw's PSD at these positions.

    The first of them covers the chain's bins from `edge` to `edge + stride`, and has their mean
    gain. So a line keeps its power where the two grids differ.
    """
    out, mean = np.empty((len(values), position.size)), np.ones(position.size + 2)
    first, stop = int(position[0]), int(position[-1]) + 1
    for d in range(len(values)):
        psd, own = out[d], marks[bounds[d] : bounds[d + 1]]
        fill_curve(values[d, SCALARS:], position, knots, first, stop, psd)
        for mark in own[np.searchsorted(own, MARK * int(edge)) :]:
            place = (mark // MARK - edge) / stride + 1  # in `mean`, which has a bin either side
            at = int(place)
            if at > psd.size:
                break
            part, excess = min(at + 1 - place, 1 / stride), gain[mark % MARK] - 1
            mean[at] += part * excess
            mean[at + 1] += (1 / stride - part) * excess
        for i in range(psd.size):
            psd[i] *= mean[i + 1]
        mean[:] = 1.0
    return out
