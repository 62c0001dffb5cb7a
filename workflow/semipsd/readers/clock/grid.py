"""The even grid that a column of times lies on."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.settings import MAX_SAMPLES

JITTER = 0.25  # of a step, by which one step may differ from the usual
WANDER = 0.01  # by which the rate may differ between parts of the series
LONG_GAP = 16  # steps, after which a clock may resume out of phase
COARSE = 0.6  # of a step. Rounding that is finer cannot be mistaken for a gap


class UnevenError(InputError):
    """The times lie on no even grid."""


class Grid(NamedTuple):
    rate: float
    places: Array  # of each time, from 0. Absent rows leave some out
    stray: float  # the furthest that a time lies from its place, in steps. Zero if it is rounding


def even_grid(times: Array, where: Callable[[int], str], gaps: bool = True) -> Grid:
    """`where` names a row, for errors."""
    if not np.all(np.isfinite(times)):
        raise InputError(f"{where(int(np.argmin(np.isfinite(times))))} has no time")
    steps = np.diff(times)
    usual = float(np.quantile(steps[steps > 0], 0.4, method="lower")) if steps.max() > 0 else 0.0
    rounding = 1.01 * _rounding(times, usual) if usual else 0.0
    single = np.abs(steps - usual) <= rounding + 1.5 * JITTER * usual
    usual = float(steps[single].mean()) if usual else 0.0

    def fault(kind: str, row: np.integer, error: type[InputError] = InputError) -> InputError:
        return error(
            f"the times have {kind} at {where(int(row) + 1)}: a step of {steps[row]:.6g}, "
            f"where the usual one is {usual:.6g}"
        )

    if usual and np.ptp(times) / usual >= MAX_SAMPLES:
        limit = f"a leap past the limit of {MAX_SAMPLES:,} samples"
        raise fault(limit, np.abs(steps).argmax())
    if (back := steps <= 0).any():
        raise fault("a step back" if steps[back.argmax()] else "a repeat", back.argmax())
    counts = np.where(single, 1, np.round(steps / usual).clip(1)).astype(np.int64)
    misfit = np.where(counts < LONG_GAP, np.abs(steps - counts * usual), 0)
    if (bad := misfit > rounding + JITTER * usual).any():
        raise fault("an uneven step", bad.argmax(), UnevenError)
    if not gaps and counts.max() > 1:
        raise fault("a gap", (counts > 1).argmax())

    places, span = np.r_[0, counts.cumsum()], times[-1] - times[0]
    drift = times - times[0] - places * (span / places[-1])
    marks = np.unique(np.linspace(0, steps.size, 9).astype(int))
    resumed = np.r_[0, np.cumsum(counts >= LONG_GAP)]
    allowed = WANDER * np.diff(times[marks]) + 2 * misfit.max() + usual * np.diff(resumed[marks])
    if np.any(np.abs(np.diff(drift[marks])) > allowed):
        row = int(np.abs(drift).argmax())
        raise UnevenError(f"the times are uneven: their step changes near {where(row)}")
    stray = float(np.abs(drift).max())
    rate = simplest(places[-1] / span, 2 * min(stray, misfit.max()) / span)
    return Grid(rate, places, stray / usual if stray > rounding + 1e-3 * usual else 0.0)


def simplest(rate: float, uncertainty: float = 0.0) -> float:
    """The plainest rate that rounded times allow: 4096 rather than 4096.0003."""
    candidates = [2.0 ** round(np.log2(rate))]
    for digits in range(12):
        candidates += [float(f"{rate:.{digits}e}"), 1 / float(f"{1 / rate:.{digits}e}")]
    plain = (each for each in candidates if abs(each / rate - 1) <= uncertainty + 1e-12)
    return float(next(plain, rate))


def _rounding(times: Array, step: float) -> float:
    """How coarsely the times were written: in decimals, or as floats."""
    single = np.array_equal(times.astype(np.float32), times)
    spacing = float(np.spacing(np.abs(times).max().astype(np.float32 if single else float)))
    candidates = 2 * spacing, last_digit(times, step)
    return max((size for size in candidates if size < COARSE * step), default=0.0)


def last_digit(times: Array, step: float) -> float:
    """Return the power of ten, of at most a step, to which the times were rounded, or else 0."""
    largest = times[np.argsort(np.abs(times))[-max(2, min(200, times.size // 10)) :]]
    for power in range(int(np.floor(np.log10(step))), int(np.log10(step)) - 13, -1):
        units = largest / 10.0**power
        if np.all(np.abs(units - np.round(units)) < 1e-6 + 4 * np.spacing(np.abs(units))):
            return 10.0**power
    return 0.0
