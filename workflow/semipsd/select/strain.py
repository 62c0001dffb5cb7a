"""What sets the default band and taper: whether a series is strain, and whether it was filtered."""

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.choices import AS_GIVEN, Log
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.core.spectra import fourier, tukey

DYNAMIC_RANGE = 2.0**69  # PyCBC scales strain by this, to fit single precision
# The rate and the size that strain has, at the least and the most.
SLOWEST = 256
LARGEST = 1e-15
# The factor that a taper takes off the median, in some part of the band.
LEAKY = 4
MOST_PARTS = 16
# A detector's bucket: the bands of its wall, its floor and beyond, in Hz; the range of the floor's
# PSD, from initial to advanced detectors; and the least of the other two over the floor.
BUCKET = ((12, 28), (100, 250), (350, 420))
FLOORS = (3e-48, 1e-42)
LEAST_WALL = 5
LEAST_BEYOND = 0.4
BUCKET_RATE = 1024  # the slowest rate that holds those bands
# A filter's edge is sought among BANDS parts. It falls by DROP within WIDTH of them, after twice
# SHOULDER that are about level.
BANDS = 64
DROP = 100
WIDTH = 8
SHOULDER = 6


def choose_strain(series: Series, n: int, settings: Settings, log: Log) -> bool:
    """Decide whether the series gets the defaults of a detector's strain."""
    if settings.strain is not None:
        return log.choose("strain", settings.strain, AS_GIVEN)
    if not is_strain(series, n):
        return log.choose("strain", False, "Nothing marks the series as a detector's strain.")
    if series.detector:
        return log.choose("strain", True, f"It is named as the strain of {series.detector}.")
    return log.choose("strain", True, "It has the rate, the size and the steep spectrum of strain.")


def is_strain(series: Series, n: int) -> bool:
    """Judge by its source, or else by its first n samples."""
    if series.sample_rate < SLOWEST or series.detector:
        return series.sample_rate >= SLOWEST
    x = _bridged(series)[:n]
    if np.nanstd(series.values) < LARGEST:
        return _leaks(x)
    return _has_a_detectors_bucket(x / DYNAMIC_RANGE, series.sample_rate)


def roll_off(series: Series) -> float | None:
    """Return a frequency just below where the PSD drops for good, as behind a low-pass filter."""
    x = max(np.split(series.values, np.flatnonzero(np.isnan(series.values))), key=len)[1:]
    if x.size < WIDTH * BANDS:
        return None
    power = np.abs(fourier(x, 1.0, tukey(x.size, x.size / 2))) ** 2
    levels = np.array([np.median(part) for part in np.array_split(power, BANDS)])
    for band in range(BANDS // 4, BANDS - 2):
        before = np.median(levels[band - SHOULDER : band])
        flat = np.median(levels[band - 2 * SHOULDER : band - SHOULDER])
        bottom = levels[band : band + WIDTH].min()
        steep = bottom < before / DROP and before > flat / 3
        # The flank of a loud signal is steep too, but ends at a level that is found below it.
        if steep and bottom < levels[:band].min() / 10 and levels[band:].max() < before / 2:
            return (band - SHOULDER / 2) / BANDS * series.sample_rate / 2
    return None


def _bridged(series: Series) -> Array:
    known = np.flatnonzero(~np.isnan(series.values))
    return np.interp(np.arange(len(series)), known, series.values[known])


def _leaks(x: Array) -> bool:
    """Return whether, somewhere in the band, most of the power is what a taper removes."""
    plain, tapered = (
        np.abs(fourier(x, 1.0, window)[1:]) ** 2 for window in (None, tukey(x.size, x.size / 2))
    )
    parts = int(np.clip(plain.size // BANDS, 1, MOST_PARTS))
    pairs = zip(np.array_split(plain, parts), np.array_split(tapered, parts), strict=True)
    return any(np.median(one) > LEAKY * np.median(other) for one, other in pairs)


def _has_a_detectors_bucket(x: Array, rate: float) -> bool:
    """Look for a wall at low frequencies, a floor at a detector's level, and no fall beyond."""
    if rate < BUCKET_RATE or np.log2(rate) % 1 or x.size < rate / 2:
        return False
    power = np.abs(fourier(x, rate, tukey(x.size, x.size / 2))) ** 2
    wall, floor, beyond = (
        np.median(power[int(low * x.size / rate) : int(high * x.size / rate)])
        for low, high in BUCKET
    )
    return bool(
        FLOORS[0] < floor < FLOORS[1]
        and wall > LEAST_WALL * floor
        and beyond > LEAST_BEYOND * floor
    )
