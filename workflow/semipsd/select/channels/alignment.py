"""Several channels, brought onto one clock, one rate and one span of time."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from semipsd.core.choices import Log
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.settings import MIN_SAMPLES, Settings
from semipsd.core.units import frequency_unit
from semipsd.select.channels.rates import at_one_rate
from semipsd.select.condition import check_overlap, spans_of


def aligned(channels: dict[str, Series]) -> tuple[dict[str, Series], list[str], float | None]:
    """Return the channels on one grid, notes, and the highest frequency that resampling kept."""
    channels, notes = _on_one_clock(channels)
    channels, highest = at_one_rate(channels)
    channels, cut = _common_span(channels)
    return channels, notes + cut, highest


def within_shared_band(
    settings: Settings, highest: float | None, series: Series, log: Log
) -> Settings:
    if not highest or (settings.fmax and settings.fmax <= highest):
        return settings
    unit = frequency_unit(series.time_unit)
    reason = f"The rates differ, so the band is the one they share: up to {highest:.4g} {unit}."
    return replace(settings, fmax=log.announce("fmax", highest, reason))


def _on_one_clock(channels: dict[str, Series]) -> tuple[dict[str, Series], list[str]]:
    """Count all dated series from the earliest of their dates."""
    zeros = {name: each.time_zero for name, each in channels.items() if each.time_zero is not None}
    if len({*zeros.values()}) < 2:
        return channels, []
    first = min(zeros, key=zeros.__getitem__)
    moved = {
        name: replace(
            channels[name],
            start=channels[name].start + (time_zero - zeros[first]),
            time_zero=zeros[first],
        )
        for name, time_zero in zeros.items()
    }
    note = f"The channels were lined up by their dates, and times count as channel {first}'s do."
    return channels | moved, [note]


def _common_span(channels: Mapping[str, Series]) -> tuple[dict[str, Series], list[str]]:
    """Cut to the first and last moments at which all are known. Starts keep their fractions."""
    rate = next(iter(channels.values())).sample_rate
    check_overlap(channels, channels.values(), "channels")
    latest = max(each.start for each in channels.values())
    skips = {name: round((latest - each.start) * rate) for name, each in channels.items()}
    size = max(0, min(len(each) - skips[name] for name, each in channels.items()))
    values = [each.values[skips[name] : skips[name] + size] for name, each in channels.items()]
    known = np.flatnonzero(~np.isnan(values).any(axis=0))
    if known.size < MIN_SAMPLES:
        spans = spans_of(channels, channels.values())
        raise InputError(f"the channels have only {known.size} samples in common: {spans}")

    common = {
        name: replace(each.excerpt(*skips[name] + known[[0, -1]] + (0, 1)), sample_rate=rate)
        for name, each in channels.items()
    }
    if all(len(common[name]) == len(each) for name, each in channels.items()):
        return common, []
    one = next(iter(common.values()))
    return common, [
        f"The channels were cut to the span that all cover: {one.when(0)} to {one.when(len(one))}."
    ]
