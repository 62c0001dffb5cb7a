"""The even grid behind stamps that were rounded to about a step, which could pass for gaps.

A tick is one unit of the stamps' last digit, and `unit` is the length of their own in seconds.
"""

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.settings import MAX_SAMPLES
from semipsd.readers.clock.grid import COARSE, Grid, last_digit, simplest

FEWEST_TICKS = 8  # uneven steps, and one in 100, before they count as rounding and not as gaps
MOST_TICKS = 3  # in a step. Finer rounding is plain jitter
OPENING = 2**13  # ticks, from which the rate is first found
PADDING = 32
MOST_PEAKS = 16  # A pattern that repeats has several that are as high.
NEIGHBOURS = 100  # steps either side, over which the grid's phase is followed
SLACK = 0.1  # of a step, beyond the rounding
LEFT_ABSENT = 0.5  # the most of the apparent gaps that rounding may leave unexplained


def rounded_rate(times: Array, unit: float) -> float | None:
    """Return the rate of an unbroken series whose stamps were rounded to a step or more coarsely.

    Their steps then differ by one tick, and they stay within that of a straight line, as they would
    not if rows were lost at random.
    """
    steps = np.diff(times)
    if not (np.all(steps >= 0) and np.ptp(steps) > COARSE * steps.mean()):
        return None
    tick = 10.0 ** round(np.log10(np.ptp(steps)))
    largest = np.sort(np.abs(times))[-FEWEST_TICKS:] / tick
    if np.abs(largest - largest.round()).max() > 0.01 or not _may_be_rounded(steps, tick, unit):
        return None
    rows, elapsed = np.arange(times.size), times - times[0]
    rate = 1 / np.polyfit(rows, elapsed, 1)[0]
    # Without repeats, rows lost at fixed intervals look the same, so the rate must be plain.
    others = [float(f"{rate:.2e}"), rate] if steps.min() < tick / 2 else []
    for each in _plain(rate, unit) + others:
        if abs(np.ptp(steps) / tick - 1) < 0.01 and np.ptp(elapsed - rows / each) <= 1.01 * tick:
            return float(each)
    return None


def rounded_grid(times: Array, unit: float) -> Grid | None:
    """Return the grid of stamps that were rounded to under a step, and may have gaps.

    The stamps' periodogram peaks at their rate. Its phase is followed along the series, as decimal
    years are longer in leap years. Rows lost at random would not each get a place of their own.
    """
    steps = np.diff(times)
    if not np.all(steps > 0):
        return None
    usual = float(np.quantile(steps, 0.4, method="lower"))
    tick = last_digit(times, 1.01 * usual)
    if not (usual < (MOST_TICKS + 0.5) * tick and _may_be_rounded(steps, tick, unit)):
        return None
    ticks = np.round((times - times[0]) / tick)
    opening = ticks[ticks < OPENING]
    fitting = (f for f in _peaks(opening, round(usual / tick)) if _places(opening, f) is not None)
    if (frequency := next(fitting, None)) is None or (places := _places(ticks, frequency)) is None:
        return None
    absent, seeming = (each[-1] + 1 - times.size for each in (places, ticks))
    if absent > LEFT_ABSENT * seeming or places[-1] >= MAX_SAMPLES:
        return None

    rate = 1 / np.polyfit(places, ticks * tick, 1)[0]
    uncertainty = 1 / ticks[-1]
    plain = [each for each in _plain(rate, unit) if np.ptp(ticks - places / each / tick) <= 1.01]
    period = round(1 / max(1 - rate * tick, uncertainty))  # of rows that might be lost instead
    if not plain and abs(1 - 1 / period - rate * tick) <= uncertainty / 2:
        return None
    return Grid([*plain, simplest(rate, uncertainty)][0], places.astype(np.int64), 0.0)


def _may_be_rounded(steps: Array, tick: float, unit: float) -> bool:
    """Whole seconds and days are skipped for real, as on Sundays, so never count as rounding."""
    uneven = np.count_nonzero(np.abs(np.diff(steps)) > tick / 2) / 2
    return bool(min(tick, tick * unit) < 1 and uneven >= max(FEWEST_TICKS, steps.size / 100))


def _plain(rate: float, unit: float) -> list[float]:
    """Return the rates near this one that a person might have chosen."""
    return [
        2.0 ** round(np.log2(rate / unit)) * unit,
        float(f"{rate:.1e}"),
        1 / float(f"{1 / rate:.2e}"),
        unit / float(f"{unit / rate:.2e}"),
    ]


def _peaks(ticks: Array, usual: int) -> Array:
    """Return the likely samples a tick, rising, for a step within a tick of the usual one."""
    size = PADDING * (int(ticks[-1]) + 1)
    power = np.abs(np.fft.fft(np.bincount(ticks.astype(int)), size))
    peaks = np.flatnonzero((power > np.roll(power, 1)) & (power >= np.roll(power, -1)))
    # Near one a tick, the peak is only that of the stamps' being whole ticks.
    shortest = max(usual - 1, 1 + 1 / NEIGHBOURS)
    peaks = peaks[(peaks > size / (usual + 1)) & (peaks < size / shortest)]
    peaks = peaks[power[peaks] > power[peaks].max(initial=0) / 2]
    return np.sort(peaks[np.argsort(power[peaks])[-MOST_PEAKS:]]) / size


def _places(ticks: Array, frequency: float) -> Array | None:
    """Return each stamp's place on a grid with so many samples a tick, if they all fit it."""
    sums = np.r_[0, np.exp(2j * np.pi * frequency * ticks).cumsum()]
    low, high = (ticks.searchsorted(ticks + side * NEIGHBOURS / frequency) for side in (-1, 1))
    cycles = ticks * frequency - np.unwrap(np.angle(sums[high] - sums[low])) / (2 * np.pi)
    places = np.round(cycles)
    fit = np.all(np.diff(places) > 0) and np.abs(cycles - places).max() <= frequency / 2 + SLACK
    return places - places[0] if fit else None
