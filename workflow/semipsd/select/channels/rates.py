"""Channels at different sample rates, brought down to the slowest."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from semipsd.core.errors import InputError, about
from semipsd.core.series import Series
from semipsd.core.units import rate_text
from semipsd.readers.values.disguise import suspicions

MOST_DRIFT = 0.01  # samples, between two channels' clocks over the whole stretch
LARGEST_DENOMINATOR = 2**17  # of the rates' ratio, which sets the filter's length
ATTENUATION = 140  # dB, so that a steep spectrum does not alias. The passband is as flat
# The filter reaches so many slow samples each way: this share of the series, within this range.
REACH_SHARE = 1 / 16
REACHES = (12, 48)


def at_one_rate(channels: Mapping[str, Series]) -> tuple[dict[str, Series], float | None]:
    """Resample to one rate. Also return the highest frequency that any resampling kept."""
    slowest = min(channels.values(), key=lambda each: each.sample_rate)
    if any(each.time_unit != slowest.time_unit for each in channels.values()):
        units = ", ".join(f"{name} has {each.time_unit}" for name, each in channels.items())
        raise InputError(f"the channels' units of time differ ({units}): give them one")
    rate = slowest.sample_rate
    size = min(map(len, channels.values()))
    reach = int(np.clip(REACH_SHARE * size, *REACHES))
    found = dict(channels)
    faster = [n for n, each in found.items() if (each.sample_rate / rate - 1) * size > MOST_DRIFT]
    for name in faster:
        with about(f"channel {name}"):
            found[name] = _resampled(found[name], rate, reach)
    # Kaiser's (1974) formula. The edge is centred on Nyquist, so all that aliases stays within it.
    edge = (ATTENUATION - 7.95) / (2.285 * np.pi * 2 * reach)
    return found, rate / 2 * (1 - edge / 2) if faster else None


def _resampled(series: Series, rate: float, reach: int) -> Series:
    """Resample a series. A sample is missing if the filter reaches a gap, or an end."""
    from scipy import signal  # slow to import

    ratio = rate / series.sample_rate
    own = rate_text(series.sample_rate, series.time_unit)
    up, down = Fraction(ratio).limit_denominator(LARGEST_DENOMINATOR).as_integer_ratio()
    if up in (0, down) or abs(up / down - ratio) * len(series) > MOST_DRIFT:
        raise InputError(
            f"its rate of {own} is in no simple ratio to the slowest channel's "
            f"{rate_text(rate, series.time_unit)}: resample them to one rate"
        )
    window = "kaiser", signal.kaiser_beta(ATTENUATION)
    taps = signal.firwin(2 * reach * down + 1, 1 / down, window=window)
    mean = np.nanmean(series.values)
    values = mean + signal.resample_poly(np.nan_to_num(series.values - mean), up, down, window=taps)

    lost = np.r_[-1, np.flatnonzero(np.isnan(series.values)), len(series)] * ratio
    index = np.arange(values.size)
    values[lost.searchsorted(index - reach) < lost.searchsorted(index + reach)] = np.nan
    if np.isnan(values).mean() > 0.5:
        raise InputError(
            f"it is too short, or has too many gaps, to be brought down from {own}: the filter "
            f"loses {reach} of the slower samples on each side of a gap or an end"
        )
    note = f"Resampled from {own}, which costs {reach} samples beside each gap and each end."
    # The filter would smear a fill value or a held run, and so hide it.
    warnings = (*series.warnings, *suspicions(series))
    return replace(
        series.noting(note), values=values, sample_rate=rate, warnings=warnings, trusted=True
    )
