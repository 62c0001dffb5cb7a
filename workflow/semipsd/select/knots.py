"""Where the spline's knots go. A bin's position is its place among them, in knot intervals."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from semipsd.core.arrays import Array
from semipsd.core.power_law import EXPONENTS, PowerLaws
from semipsd.noise.spline.resonances import Resonance

KNOTS = 5.0  # intervals, times the bins' cube root: ample, as the prior does the smoothing
KNEES = np.array([3.0, 1, 9, 27])  # bins: a PSD is even, so power laws flatten towards zero
KNEE_BINS = 200  # the lowest, which decide the knee: far above it, all knees give one curve
KNEE_PENALTY = 0.5  # in log likelihood, which another knee must gain over the first
# Noise with this exponent is taken to go on rising, unless a knee above the second gains so much.
RISING = 1.0
RISING_PENALTY = 2.0
# A wall is a step of so much in the log PSD, from one interval to the next. It gets an interval for
# each lesser step, of at least so many bins.
LEAST_WALL = 3.0
WALL_STEP = 1.5
WALL_BINS = 6
# In an e-fold of frequency, a power law's exponent may change by this share of itself, or of the
# steepest. That fades beyond so many bins, where the data can tell.
SLOPE_CHANGE = 0.5
STEEPEST = 2.0
FEW_BINS = 30
BEND_SCALE = 2.5  # the scale of a bend among a resonance's knots, in the data's standard errors
CORE_BINS = 3.0  # in a narrower interval it is larger, as so few bins hardly fix a peak's height


def spread_knots(bins: Array, knee: float) -> Array:
    """Spread half the knots by log frequency, for walls and power laws, and half by frequency."""
    log = np.log(np.hypot(bins, knee) / np.hypot(bins[0], knee))
    return (log / log[-1] + np.linspace(0, 1, bins.size)) / 2 * int(KNOTS * np.cbrt(bins.size))


def knots_on_walls(periodogram: Array, position: Array) -> Array:
    """Return the knots to add up to each bin, where the PSD falls by decades in an interval.

    The levels would have to make up a filter's corner, and would trade it slowly with the spline.
    """
    edges = np.unique(np.searchsorted(position, np.arange(position[-1] + 1)).clip(0, position.size))
    logs = np.log(periodogram + 1e-300)
    widths = np.diff(edges)
    medians = np.array([np.median(logs[low:high]) for low, high in pairwise(edges)])
    # A wall stays down, where a peak or a notch comes back.
    two_before, before, after, two_after = sliding_window_view(np.pad(medians, 2, "edge"), 4).T
    steps = np.minimum(np.abs(after - before), np.abs(two_after - two_before))
    steps *= (after - before) * (two_after - two_before) > 0
    steepest = sliding_window_view(np.pad(steps, 1), 4).max(axis=1)  # a corner lies beside a wall
    added = np.minimum(steepest / WALL_STEP, widths / WALL_BINS) - 1
    added = np.where(steepest > LEAST_WALL, added.clip(0), 0)
    return np.interp(np.arange(position.size), edges, np.r_[0, added.cumsum()])


def gather_knots(
    position: Array, walls: Array, resonances: Iterable[Resonance]
) -> tuple[Array, Array]:
    """Add knots on walls and resonances. Return the positions, and the prior's extra variances.

    There the spline must be free to bend, or to undo the pilot's error, however smooth it is
    elsewhere.
    """
    bins = np.arange(position.size)
    added = sum((_around(each, bins) for each in resonances), walls)
    total = position + added - added[0]
    total *= round(total[-1]) * (1 - 1e-12) / total[-1]
    edges = bend_edges(total, bins)
    share = np.abs(np.diff(np.interp(edges, bins, added)))
    widths = np.maximum(np.diff(edges), 1)
    return total, BEND_SCALE**2 * share / widths * (1 + (CORE_BINS / widths) ** 2)


def bend_edges(position: Array, bins: Array) -> Array:
    """Return the edges of the bins under each term of the prior. Term j bends at knot j − 2."""
    return np.interp(np.arange(int(position[-1]) + 5) - 2.5, position, bins)


def _around(resonance: Resonance, bins: Array) -> Array:
    """Return a curve that rises by one for each e-fold of distance along a resonance's flanks."""
    distance = bins - resonance.place
    inner = max(resonance.narrow, 1.0)
    return np.arcsinh(distance / inner) - np.arcsinh(distance / max(resonance.wide, 3 * inner))


def low_bends(position: Array, bins: Array, exponent: float) -> Array:
    """Return the prior's extra variances, where a power law reaches the lowest frequencies.

    Too few bins lie there to show that it turns over, or that it goes on, and the smoothness of all
    the others would decide. So its slope is a random walk in log frequency, which gives a bend over
    a step h the variance h³. White noise has no slope to lose.
    """
    edges = bend_edges(position, bins)
    steps = np.diff(np.log(edges))
    shares = FEW_BINS / (FEW_BINS + edges[1:])
    return (SLOPE_CHANGE * min(abs(exponent), STEEPEST) * shares) ** 2 * steps**3


def lowest_law(periodogram: Array, bins: Array) -> tuple[float, float]:
    """Return the likeliest knee k and exponent α of S ∝ (f² + k²)^(−α/2), at the low bins."""
    count = min(periodogram.size // 2, KNEE_BINS)
    if not count:
        return KNEES[0], 0.0
    deviances = PowerLaws.of(periodogram[:count], bins[:count], KNEES).deviance
    exponent = EXPONENTS[deviances[:, 0].argmin()]
    usual, penalty = (KNEES[1], RISING_PENALTY) if exponent > RISING else (KNEES[0], KNEE_PENALTY)
    best = KNEES[np.argmin(deviances.min(axis=0) + penalty * (usual != KNEES))]
    # Lowest bins that are faint by chance call for a high knee, which then hides their power.
    return min(best, np.sqrt(KNEES[0] * best)), exponent
