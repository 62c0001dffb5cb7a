"""What sets the default band and taper: whether a series is strain, and whether it was filtered."""

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.series import Series
from semipsd.core.spectra import fourier, tukey

DYNAMIC_RANGE = 2.0**69  # PyCBC scales strain by this, to fit single precision
BANDS = 64


def is_strain(series: Series, n: int) -> bool:
    """Judged by its source, or else by its first n samples."""
    if series.sample_rate < 256 or series.detector:
        return series.sample_rate >= 256
    x = _bridged(series)[:n]
    if np.nanstd(series.values) < 1e-15:
        return _leaks(x)
    return _has_a_detectors_bucket(x / DYNAMIC_RANGE, series.sample_rate)


def roll_off(series: Series) -> float | None:
    """A frequency just below where the PSD drops for good, as behind an anti-alias filter."""
    x = max(np.split(series.values, np.flatnonzero(np.isnan(series.values))), key=len)[1:]
    if x.size < 8 * BANDS:
        return None
    power = np.abs(fourier(x, 1.0, tukey(x.size, x.size / 2))) ** 2
    levels = np.array([np.median(part) for part in np.array_split(power, BANDS)])
    for band in range(BANDS // 4, BANDS - 2):
        before, flat = np.median(levels[band - 6 : band]), np.median(levels[band - 12 : band - 6])
        bottom = levels[band : band + 8].min()
        steep = bottom < before / 100 and before > flat / 3
        # The flank of a loud signal is steep too, but ends at a level that is found below it.
        if steep and bottom < levels[:band].min() / 10 and levels[band:].max() < before / 2:
            return (band - 3) / BANDS * series.sample_rate / 2
    return None


def _bridged(series: Series) -> Array:
    known = np.flatnonzero(~np.isnan(series.values))
    return np.interp(np.arange(len(series)), known, series.values[known])


def _leaks(x: Array) -> bool:
    """Whether, somewhere in the band, the periodogram is mostly power that a taper removes."""
    plain, tapered = (
        np.abs(fourier(x, 1.0, window)[1:]) ** 2 for window in (None, tukey(x.size, x.size / 2))
    )
    parts = int(np.clip(plain.size // 64, 1, 16))
    pairs = zip(np.array_split(plain, parts), np.array_split(tapered, parts), strict=True)
    return any(np.median(one) > 4 * np.median(other) for one, other in pairs)


def _has_a_detectors_bucket(x: Array, rate: float) -> bool:
    """A wall at low frequencies, a floor at a real detector's level, and no fall beyond that."""
    if rate < 1024 or np.log2(rate) % 1 or x.size < rate / 2:
        return False
    power = np.abs(fourier(x, rate, tukey(x.size, x.size / 2))) ** 2
    wall, floor, beyond = (
        np.median(power[int(low * x.size / rate) : int(high * x.size / rate)])
        for low, high in ((12, 28), (100, 250), (350, 420))
    )
    return bool(3e-48 < floor < 1e-42 and wall > 5 * floor and beyond > 0.4 * floor)
