"""Records of one blow and its ringing, which begin and end at rest.

Their plain Fourier transform is exact. A pad would have to be as loud as the blow beside it, and no
envelope is short enough to follow one.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.autoregression import innovations
from semipsd.core.choices import Log
from semipsd.core.series import Series
from semipsd.core.settings import Settings, missing_marks
from semipsd.select.envelope.evidence import glitch_length
from semipsd.select.pooled.prewhitening import whitening_filter
from semipsd.select.strain import choose_strain

END = 0.1  # of the record, which must be at rest
AT_REST = 0.1  # of the mean square of the differences
SPIKE = 7  # samples of a running median, which a spike does not pass
DOMINANT = 0.5  # of the whitened power, in the time that a glitch lasts
BLOW = "This is one blow, and it has died away by the end."


def for_a_blow(channels: Collection[Series], settings: Settings, log: Log) -> Settings:
    """Return the settings with no pad, envelope or tones, if these channels record a blow.

    Any of those that the user gave stays. So does all, if the blow is to be taken out.
    """
    is_taken_out = (
        settings.gate or settings.transients or "spikes" in missing_marks(settings.missing)
    )
    if settings.model != "spline" or settings.segments > 1 or settings.taper or is_taken_out:
        return settings
    values = [np.array(series.values, float) for series in channels]
    if not (all(map(_is_at_rest, values)) and any(map(_has_a_blow, values))):
        return settings
    if not any(_is_at_rest(_running_median(x)) for x in values):  # It is only a spike.
        return settings
    if any(choose_strain(series, len(series), settings, Log()) for series in channels):
        return settings
    log.notes.append(f"{BLOW} So by default it has no pad, no envelope and no tones.")
    if settings.taper is None:
        log.choose("taper", 0.0, BLOW)
        log.choose("pad", False, BLOW, "taper")
    for part in ("envelope", "tones"):
        if getattr(settings, part) is None:
            log.choose(part, False, BLOW)
    return replace(
        settings, taper=0.0, envelope=bool(settings.envelope), tones=bool(settings.tones)
    )


def _is_at_rest(x: Array) -> bool:
    """Return whether its end is quiet, and joins its start. With a gap, it is not."""
    steps = (x - np.roll(x, 1)) / (np.ptp(x) or 1)
    ends = np.mean(steps[-round(END * x.size) :] ** 2), np.mean(steps[:2] ** 2)
    return bool(max(ends) < AT_REST * np.mean(steps**2))


def _running_median(x: Array) -> Array:
    return np.median(np.lib.stride_tricks.sliding_window_view(x, SPIKE), axis=1)


def _has_a_blow(x: Array) -> bool:
    x = (x - x[0]) / np.ptp(x)
    sums = np.r_[0, np.cumsum(innovations(whitening_filter(x[None]), x) ** 2)]
    length = glitch_length(x.size, x.size)
    return bool(np.max(sums[length:] - sums[:-length]) > DOMINANT * sums[-1])
