"""Adapting the random scan: more updates go to the places that mix slowly.

The rates are fixed between adaptations, and any rates leave the posterior alone. So the constants
here set only the speed. They were chosen by trials on real strain.
"""

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.kernels.diagnostics import diagnose
from semipsd.noise.spline.continuum import Continuum, spline_at
from semipsd.noise.spline.filtering import CHUNK, HiddenChain
from semipsd.noise.spline.kernel import CYCLE, global_moves, local_moves
from semipsd.noise.spline.levels import CODE, LOG_GAINS

BUSY = 0.1  # a bin that is this likely to be off level 0 is updated in every sweep
SPILL = 1 / 8  # of a chunk's occupancy counts for its neighbours, into which a line may grow
# What each adaptation keeps, as one alone is noisy.
OCCUPANCY_MEMORY = 0.8
RATE_MEMORY = 0.7
PROBES = 4  # bins in each knot interval at which mixing is judged
# An autocorrelation time of BRISK draws needs no local updates. The need is capped, lest one
# stuck place take the whole budget.
BRISK = 2.0
MOST_NEED = 20
RIVAL = 3  # times as fast as the slowest place, and still slow
URGENCY = 4
BASE_RATE = 0.3  # of updates for a unit of need, before any have been tried there
# The share of bins in lines, and a bend over the median one.
CROWDED = 0.2
SHARP = 3
# Costs are in bins filtered: of a bin that is skipped, of a local move, and of a usual update.
SKIPPED_COST = 0.08
MOVE_COST = 10
USUAL_COST = 300
LOCAL_INTERVALS = np.array([[-6], [4]])  # that a local update of the mean reach covers
BURN_IN_ADAPTATIONS = 2
# The budget is the cost of the rest of a sweep, times this in a run that is extended. More could
# gain only a third, and is all lost where the slowness is a component's.
EXTENDED_BUDGET = 2


def tune_chunk_rates(hidden: HiddenChain) -> None:
    """Chunks that seldom hold a line are updated only once in a cycle of sweeps."""
    firsts = np.arange(0, hidden.level.size, CHUNK)
    occupancy = np.maximum.reduceat(hidden.occupancy, firsts) / np.maximum(hidden.updates, 1)
    beside = SPILL * np.maximum(np.r_[occupancy[1:], 0], np.r_[0, occupancy[:-1]])
    hidden.rate[:] = np.clip(np.maximum(occupancy, beside) / BUSY, 1 / CYCLE, 1)
    hidden.occupancy[:] *= OCCUPANCY_MEMORY
    hidden.updates[:] *= OCCUPANCY_MEMORY


def local_rates(
    rates: Array, spline: Continuum, hidden: HiddenChain, draws: Draws, chains: int, earlier: int
) -> tuple[Array, float]:
    """New rates of local updates after so many `earlier` adaptations, and a sweep's effort then.

    A broad, low feature can be the continuum's or the levels', and they trade it only by steps.
    """
    knots = spline.knots
    intervals = np.arange(spline.knots.size)
    probes = np.interp((np.arange(PROBES * intervals[-1]) + 0.5) / PROBES, intervals, knots)
    logs = _log_psd_at(draws, spline.position, probes.astype(int)).T
    found = diagnose(logs.reshape(probes.size, chains, -1))
    times = len(draws) / np.minimum(found.ess_bulk, found.ess_tail)
    times = _by_coefficient(times.reshape(-1, PROBES).max(axis=1))

    # A run is extended for its slowest places alone, so they then get all that there is.
    is_extended = earlier >= BURN_IN_ADAPTATIONS
    brisk = max(BRISK, is_extended * times.max() / RIVAL)
    wanted = np.clip(times / brisk - 1, 0, MOST_NEED) * (BASE_RATE + rates / 2)
    wanted = URGENCY * wanted if is_extended else wanted + _suspects(draws, knots) / 2

    filtered = CHUNK * np.r_[0, np.cumsum(hidden.rate + SKIPPED_COST)]
    work = np.interp(knots, CHUNK * np.arange(filtered.size), filtered)
    low, high = np.clip(np.arange(rates.size) + LOCAL_INTERVALS, 0, intervals[-1])
    moves = np.array([*map(local_moves, knots[high] - knots[low])])
    cost = work[high] - work[low] + MOVE_COST * moves
    budget = EXTENDED_BUDGET if is_extended else 1
    plain = work[-1] + global_moves(knots[-1]) * rates.size
    rates = RATE_MEMORY * rates + wanted * np.sqrt(USUAL_COST / cost)
    rates *= min(1, budget * plain / (rates @ cost + 1))
    return rates, 1 + float(rates @ cost) / plain


def _suspects(draws: Draws, knots: Array) -> Array:
    """A short burn-in can miss a slow place. Those are mostly among lines, or at sharp bends."""
    raised = np.bincount(draws["gains"].values // CODE, minlength=knots[-1]) / len(draws)
    in_lines = np.diff(np.r_[0, raised.cumsum()][knots]) / np.maximum(np.diff(knots), 1)
    bends = np.abs(np.diff(draws["coefficients"], 2)).mean(axis=0)
    is_sharp = np.pad(bends > SHARP * np.median(bends), 1)
    return _by_coefficient(np.minimum(in_lines / CROWDED, 1)) + is_sharp


def _by_coefficient(by_interval: Array) -> Array:
    return np.pad(by_interval, (2, 1), "edge")


def _log_psd_at(draws: Draws, position: Array, bins: Array) -> Array:
    distinct, where = np.unique(bins, return_inverse=True)
    logs = spline_at(draws["coefficients"], position[distinct])
    gains = draws["gains"]
    column = np.full(position.size, -1)
    column[distinct] = np.arange(distinct.size)
    columns = column[gains.values // CODE]
    probed = columns >= 0
    logs[gains.owners[probed], columns[probed]] += LOG_GAINS[gains.values[probed] % CODE]
    return logs[:, where]
