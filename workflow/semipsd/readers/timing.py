"""The sample rate that a column of times implies."""

from collections.abc import Callable
from typing import Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.checks import positive
from semipsd.core.errors import InputError
from semipsd.core.units import DAY, YEAR


def seconds(dates: Any) -> Array:
    """Seconds since the first, of a pandas index of dates or durations."""
    return np.asarray((dates - dates[0]).total_seconds(), float)


def even_rate(times: Array, where: Callable[[int], str], dates: bool = False) -> float:
    """The rate of evenly spaced times, which may be rounded. `where` names a row, for errors."""
    if not np.all(np.isfinite(times)):
        raise InputError(f"{where(int(np.argmin(np.isfinite(times))))} has no time")
    steps = np.diff(times)
    step = float(np.median(steps))
    if step <= 0:
        raise InputError(
            f"the times must rise, but do not at {where(int(np.argmax(steps <= 0)) + 1)}"
        )
    calendar = dates and step >= 28 * DAY and np.ptp(steps) > 0  # months differ in length
    rounding = 3 * DAY if calendar else _rounding(times, step)
    slack = 1.01 * rounding + 0.01 * step
    if (bad := np.abs(steps - step) > slack).any():
        row = int(np.argmax(bad))
        kind = (
            "a repeat"
            if steps[row] == 0
            else "a gap"
            if steps[row] > 1.5 * step
            else "an uneven step"
        )
        raise InputError(
            f"the times have {kind} at {where(row + 1)}: a step of {steps[row]:.6g}, "
            f"where the usual one is {step:.6g}"
        )
    span = times[-1] - times[0]
    drift = np.abs(times - np.linspace(times[0], times[-1], times.size))
    if drift.max() > 2 * slack:
        raise InputError(
            f"the times are uneven: their step changes near {where(int(drift.argmax()))}"
        )
    if calendar:
        return 12 / (YEAR * round(12 * step / YEAR))
    return _simplest(steps.size / span, 2 * drift.max() / span + 1e-12)


def _rounding(times: Array, step: float) -> float:
    """How coarsely the times were written: in decimals, or as floats."""
    largest = times[np.argsort(np.abs(times))[-max(2, min(200, times.size // 10)) :]]
    single = np.array_equal(times.astype(np.float32), times)
    spacing = float(np.spacing(np.abs(largest[-1]).astype(np.float32 if single else float)))
    candidates = [2 * spacing]
    for power in range(int(np.floor(np.log10(step))), -13, -1):
        units = largest / 10.0**power
        if np.all(np.abs(units - np.round(units)) < 1e-6 + 4 * np.spacing(np.abs(units))):
            candidates.append(10.0**power)
            break
    return max((size for size in candidates if size < 0.6 * step), default=0.0)


def _simplest(rate: float, uncertainty: float) -> float:
    """The plainest rate that the rounded times allow: 4096 rather than 4096.0003."""
    candidates = [2.0 ** round(np.log2(rate))]
    for digits in range(12):
        candidates += [float(f"{rate:.{digits}e}"), 1 / float(f"{1 / rate:.{digits}e}")]
    return next((plain for plain in candidates if abs(plain / rate - 1) <= uncertainty), rate)


def agreed_rate(own: float | None, given: float | None, option: str) -> float | None:
    if given is None:
        return own
    if own is not None and abs(positive(option, given) / own - 1) > 1e-4:
        raise InputError(f"{option} is {given:.10g} Hz, but the data say {own:.10g} Hz")
    return positive(option, given)
