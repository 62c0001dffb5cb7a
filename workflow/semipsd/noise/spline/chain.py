"""The start of a spline chain, and the tuning of its moves."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.draws import Draws, Ragged
from semipsd.noise.model import LONGEST_RUN, TALLY, acceptance
from semipsd.noise.spline import kernel, moves, scan
from semipsd.noise.spline.continuum import (
    ORDER,
    SCALARS,
    Continuum,
    knots_of,
    make_nodes,
    spline_at,
    spline_size,
)
from semipsd.noise.spline.filtering import HiddenChain
from semipsd.noise.spline.levels import CODE, LOG_GAINS, SPLIT

SCORING_STEPS = 8  # at the start: enough to cross four e-folds
# Loose, so that the start can follow a wall.
FIRST_PRECISION = 100.0
FIRST_LOCAL_PRECISION = 10.0
FEWEST_BINS = 5  # behind a starting coefficient, whose median is otherwise too wild
# Beyond that, a trajectory turns back on itself.
FIRST_STEP_SIZE = 0.4
LONGEST_STEP = 0.7
# Near the best rate for HMC, within a few tunings.
TARGET_ACCEPTANCE = 0.75
TUNING_GAIN = 1.5
GAINS = np.exp(LOG_GAINS)


@dataclass(frozen=True)
class SplinePrior:
    listed: Array  # the probability of an onset where the user expects a line, and elsewhere 0
    survival: Array  # see `levels.survival`
    extra_variance: Array  # added to each second difference's squared scale, at resonances
    smoothing_shape: float  # of the Gamma prior on the second differences' global precision
    smoothing_rate: float
    level_sd: float = 30.0  # of the first coefficient: next to flat
    slope_sd: float = 2.0  # of the step to the second
    onset: tuple[float, float] = (0.5, 250.0)  # its Beta prior: a line in 500 bins, or far fewer
    # Where chains start, if the pilot has fitted the spline: its coefficients, and their errors.
    start: tuple[Array, Array] | None = None


class SplineChain:
    def __init__(
        self,
        position: Array,
        baseline: Array,
        prior: SplinePrior,
        periodogram: Array,
        counts: Array,
        rng: Generator,
    ) -> None:
        self.baseline = baseline
        self.counts = counts
        self.rng = rng
        self.tally = np.zeros(len(moves.MOVES), TALLY)
        self.hidden = HiddenChain.start(prior.listed, prior.survival, *prior.onset)
        start = rng.normal(*prior.start or _rough_coefficients(periodogram / baseline, position))
        size = start.size
        curve = np.exp(spline_at(start[None], position)[0])
        self.scan = kernel.Scan(np.zeros(size), np.zeros(1))
        self.adaptations = 0
        self.effort = 1.0
        self.parts = 1
        scalars = FIRST_PRECISION, prior.smoothing_shape, prior.smoothing_rate, FIRST_STEP_SIZE, 0
        bends = np.full(size - 2, FIRST_LOCAL_PRECISION)
        self.continuum = Continuum(
            scalars=np.array([scalars], SCALARS),
            coefficients=start,
            precisions=np.r_[prior.level_sd**-2, prior.slope_sd**-2, bends],
            extra_variance=prior.extra_variance,
            position=position,
            knots=knots_of(position),
            curve=curve,
            anchor=start.copy(),
            anchor_curve=curve.copy(),
            nodes=make_nodes(position, counts, self.parts),
            factor=np.zeros((size, ORDER)),
            score=np.zeros(size),
            work=np.zeros((moves.WORK_ROWS, size)),
        )
        self._advance(periodogram, 1.0, 0, SCORING_STEPS)

    @property
    def psd(self) -> Array:
        gain = GAINS[SPLIT * self.hidden.level + self.hidden.sublevel]
        return self.continuum.curve * gain * self.baseline

    def update(self, periodogram: Array, iterations: int, size: int) -> Draws:
        share = iterations / LONGEST_RUN
        bins = periodogram.size
        steps = math.ceil(kernel.global_moves(bins) * share)
        *smooth, indices = self._advance(periodogram, share, steps, size)
        (raised,) = (indices.ravel() >= SPLIT).nonzero()
        codes = (CODE * (raised % bins) + indices.ravel()[raised]).astype(np.int32)
        gains = Ragged(codes, raised.searchsorted(np.arange(0, indices.size + 1, bins)))
        # Rounded, they take half the room on disk.
        rounded = (each.astype(np.float32).astype(float) for each in smooth)
        return Draws(dict(zip(kernel.Output._fields, rounded, strict=False), gains=gains))

    def tune(self) -> None:
        spline = self.continuum
        now = self.continuum.scalars[0]
        accepted = acceptance(self.tally)
        factor = np.exp(TUNING_GAIN * (accepted[moves.CONTINUUM] - TARGET_ACCEPTANCE))
        now.step_size = min(now.step_size * factor, LONGEST_STEP)
        spline.anchor[:], spline.anchor_curve[:] = spline.coefficients, spline.curve
        if accepted[moves.RUN] < TARGET_ACCEPTANCE and self.parts < np.diff(spline.knots).max() / 2:
            self.parts *= 2
            nodes = make_nodes(spline.position, self.counts, self.parts)
            self.continuum = spline._replace(nodes=nodes)
        scan.tune_chunk_rates(self.hidden)

    def adapt(self, draws: Draws, chains: int) -> None:
        rates = self.scan.local_rates
        rates[:], self.effort = scan.local_rates(
            rates, self.continuum, self.hidden, draws, chains, self.adaptations
        )
        self.adaptations += 1

    def _advance(self, periodogram: Array, share: float, steps: int, size: int) -> kernel.Output:
        out = kernel.Output(
            onset=np.empty(size),
            precision=np.empty(size),
            coefficients=np.empty((size, self.continuum.coefficients.size)),
            gain_index=np.empty((size, periodogram.size), np.uint8),
        )
        model = (self.continuum, self.hidden)
        data = (periodogram / self.baseline, self.counts)
        kernel.advance(*model, self.scan, self.rng, *data, share, steps, out, self.tally)
        return out


def _rough_coefficients(periodogram: Array, position: Array) -> tuple[Array, Array]:
    """Return coefficients and errors from each knot's median, which lines do not disturb."""
    centres = np.arange(spline_size(position)) - 1
    low, high = (np.searchsorted(position, centres + side) for side in (-1, 1))
    low = np.clip(np.minimum(low, high - FEWEST_BINS), 0, periodogram.size - FEWEST_BINS)
    high = np.maximum(high, FEWEST_BINS)
    medians = np.array([np.median(periodogram[a:b]) for a, b in zip(low, high, strict=True)])
    return np.log(np.maximum(medians, 1e-30) / np.log(2)), 1 / np.sqrt(high - low)
