"""The spline model's Gibbs sweep, and its PSD from draws."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.kernels.jit import helper, kernel
from semipsd.kernels.variates import pick
from semipsd.noise.spline.continuum import Continuum, fill_curve, intervals_of
from semipsd.noise.spline.filtering import INVERSE_GAINS, HiddenChain, draw_levels, draw_onset
from semipsd.noise.spline.levels import CODE, SPLIT
from semipsd.noise.spline.moves import LOCAL, copy, scoring_step, surrogate_transition

# Of the whole continuum in a sweep: about as costly as the levels, which set the pace of mixing.
BINS_PER_GLOBAL_MOVE = 100
FEWEST_GLOBAL_MOVES = 8
MOST_GLOBAL_MOVES = 24
# Every bin is updated within a cycle of sweeps, at evenly spread turns.
CYCLE = 5
CYCLE_STRIDE = 2
LOCAL_REACH = (2, 4)  # coefficients each side of a local update: the least, and how many choices
# A local update makes a move for each so many bins, as where its bins cost much, moves cost little.
BINS_PER_MOVE = 40
FEWEST_MOVES = 6
MOST_MOVES = 60


class Scan(NamedTuple):
    """How often each place is updated."""

    local_rates: Array  # the expected local updates around each coefficient, in a sweep
    turn: Array  # one number: the place in the cycle


class Output(NamedTuple):
    """Each has a row for each draw."""

    onset: Array
    precision: Array
    coefficients: Array
    gain_index: Array  # of each bin


def global_moves(bins: int) -> int:
    return min(max(bins // BINS_PER_GLOBAL_MOVE, FEWEST_GLOBAL_MOVES), MOST_GLOBAL_MOVES)


@helper
def local_moves(bins: int) -> int:
    return min(max(bins // BINS_PER_MOVE, FEWEST_MOVES), MOST_MOVES)


@kernel
def advance(
    spline: Continuum,
    hidden: HiddenChain,
    scan: Scan,
    rng: Generator,
    periodogram: Array,
    counts: Array,
    share: float,
    moves: int,
    out: Output,
    tally: Array,
) -> None:
    """Fill each row of `out` after a `share` of a sweep, whose target is

        π(c, φ, g, onset) ∝ Whittle(I | exp(B c) g) p(c | φ) p(φ) p(g | onset) p(onset)

    A sweep draws the gains g and then the continuum: around each coefficient as often as the
    scan says, and then over the whole band. With no `moves`, the continuum seeks its mode instead.
    """
    ratio = np.empty(counts.size)
    spare = np.empty(counts.size)
    size = scan.local_rates.size
    level = hidden.level
    sublevel = hidden.sublevel
    for row in range(out.onset.size):
        scan.turn[0] = (scan.turn[0] + CYCLE_STRIDE) % CYCLE
        due = (scan.turn[0] + rng.random()) / CYCLE / share
        for centre in range(size + 1):
            whole = centre == size
            for _ in range(1 if whole else int(share * scan.local_rates[centre] + rng.random())):
                reach = size if whole else LOCAL_REACH[0] + pick(rng, LOCAL_REACH[1])
                span = max(centre - reach, 0), min(centre + reach + 1, size)
                first, stop = intervals_of(spline, span)
                low = spline.knots[first]
                high = spline.knots[stop]
                for i in range(np.uint64(low), np.uint64(high)):
                    ratio[i] = periodogram[i] / spline.curve[i]
                draw_levels(hidden, rng, ratio, counts, due if whole else rng.random(), low, high)
                for i in range(np.uint64(low), np.uint64(high)):
                    index = np.uint64(SPLIT * level[i] + sublevel[i])
                    ratio[i] = periodogram[i] * INVERSE_GAINS[index]
                if not moves:
                    scoring_step(spline, span, ratio, counts, spare)
                else:
                    length = moves if whole else local_moves(high - low)
                    own = tally[:LOCAL] if whole else tally[LOCAL:]
                    surrogate_transition(spline, span, rng, ratio, counts, length, spare, own)
        draw_onset(hidden, rng)

        out.onset[row], out.precision[row] = (
            hidden.onset[0].probability,
            spline.scalars[0].precision,
        )
        copy(spline.coefficients, out.coefficients[row], 0, size)
        for i in range(counts.size):
            out.gain_index[row, i] = SPLIT * level[i] + sublevel[i]


@kernel
def spectra(
    coefficients: Array,
    codes: Array,
    bounds: Array,
    gains: Array,
    position: Array,
    knots: Array,
    edge: float,
    stride: float,
) -> Array:
    """Each draw's exp(B c) g at these positions.

    The first of them covers the chain's bins from `edge` to `edge + stride`, and has their mean
    gain. So a line keeps its power where the two grids differ.
    """
    out = np.empty((len(coefficients), position.size))
    mean = np.ones(position.size + 2)
    first = int(position[0])
    stop = int(position[-1]) + 1
    for d in range(len(coefficients)):
        psd = out[d]
        own = codes[bounds[d] : bounds[d + 1]]
        fill_curve(coefficients[d], position, knots, first, stop, psd)
        for code in own[np.searchsorted(own, CODE * int(edge)) :]:
            place = (code // CODE - edge) / stride + 1  # in `mean`, which has a bin either side
            at = int(place)
            if at > psd.size:
                break
            part = min(at + 1 - place, 1 / stride)
            excess = gains[code % CODE] - 1
            mean[at] += part * excess
            mean[at + 1] += (1 / stride - part) * excess
        for i in range(psd.size):
            psd[i] *= mean[i + 1]
        mean[:] = 1.0
    return out
