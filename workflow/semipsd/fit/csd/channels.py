"""Several channels, brought onto one rate, one span of time, one band and one taper."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError, about
from semipsd.core.series import Series
from semipsd.core.settings import MIN_SAMPLES, Settings, check_channel_count
from semipsd.core.units import frequency_unit
from semipsd.fit.conditioning.condition import check_overlap, checked, condition, spans_of
from semipsd.fit.conditioning.segment import Segment
from semipsd.fit.csd.rates import at_one_rate

MOST_ENTRIES = 2**26  # samples, times the square of the number of channels
DEPENDENT = 1e-10  # the share of a channel's variance that rounding might leave unexplained
INVOLVED = 1e-4  # the weight from which a channel is named as part of such a sum


def condition_together(
    channels: Mapping[str, Series], settings: Settings
) -> tuple[list[Segment], list[str]]:
    """Each channel's one segment, and notes on them all."""
    check_channel_count([*channels])
    marked = {}
    for name, series in channels.items():
        with about(f"channel {name}"):
            marked[name] = checked(series, settings)
    marked, notes = _on_one_clock(marked)
    marked, highest = at_one_rate(marked)
    common, cut = _common_span(marked)
    notes += cut
    if highest and not (settings.fmax and settings.fmax <= highest):
        unit = frequency_unit(next(iter(common.values())).time_unit)
        notes.append(
            f"The rates differ, so the band is the one they share: up to {highest:.4g} {unit}."
        )
        settings = replace(settings, fmax=highest)
    _check_independence(common)

    def conditioned(name: str, settings: Settings) -> Segment:
        with about(f"channel {name}"):
            return condition(common[name], settings)[0]

    each = {name: conditioned(name, settings) for name in common}
    # A detector's strain has defaults of its own, which the others then take too.
    bands = {
        name: (segment.fmin, segment.taper, segment.transients) for name, segment in each.items()
    }
    leader = max(
        each, key=lambda name: (each[name].taper, each[name].fmin or 0, each[name].transients)
    )
    if others := [name for name in bands if bands[name] != bands[leader]]:
        fmin, taper, transients = bands[leader]
        shared = replace(settings, fmin=fmin, taper=taper or settings.taper, transients=transients)
        each |= {name: conditioned(name, shared) for name in others}
        also = ", and their transients are fitted" * transients
        notes.append(f"All the channels have the band and the taper of {leader}{also}.")
    return [*each.values()], notes


def _on_one_clock(channels: dict[str, Series]) -> tuple[dict[str, Series], list[str]]:
    """Each dated series counts from its own first date. Now they count from the earliest."""
    epochs = {name: each.epoch for name, each in channels.items() if each.epoch is not None}
    if len({*epochs.values()}) < 2:
        return channels, []
    first = min(epochs, key=epochs.__getitem__)
    moved = {
        name: replace(
            channels[name],
            start=channels[name].start + (epoch - epochs[first]),
            epoch=epochs[first],
        )
        for name, epoch in epochs.items()
    }
    note = (
        f"The channels were lined up by their dates, and times count from channel {first}'s first."
    )
    return channels | moved, [note]


def _common_span(channels: Mapping[str, Series]) -> tuple[dict[str, Series], list[str]]:
    """From the first to the last moment at which all are known. Starts keep their fractions."""
    rate = next(iter(channels.values())).sample_rate
    check_overlap(channels, channels.values(), "channels")
    latest = max(each.start for each in channels.values())
    skips = {name: round((latest - each.start) * rate) for name, each in channels.items()}
    size = max(0, min(len(each) - skips[name] for name, each in channels.items()))
    if size * len(channels) ** 2 > MOST_ENTRIES:
        most = MOST_ENTRIES // len(channels) ** 2
        raise InputError(
            f"{size:,} samples is over the limit of {most:,} for {len(channels)} channels: "
            "choose a shorter stretch"
        )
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


def _check_independence(channels: Mapping[str, Series]) -> None:
    """In their differences too, or channels that merely share a large drift would be refused."""
    names, values = [*channels], np.array([series.values for series in channels.values()])
    for last in range(1, len(names)):
        least, weights = _weakest(values[: last + 1])
        if least < DEPENDENT and _weakest(np.diff(values[: last + 1]))[0] < DEPENDENT:
            others = [names[j] for j in np.flatnonzero(np.abs(weights[:last]) > INVOLVED)]
            raise InputError(
                f"channel {names[last]} is a {'sum' if len(others) > 1 else 'copy'} of "
                f"{' and '.join(others)}, but for scale, so the spectral matrix is singular: "
                "leave one of them out"
            )


def _weakest(values: Array) -> tuple[float, Array]:
    """The least variance of a combination of the standardised rows, and its weights."""
    known = values[:, ~np.isnan(values).any(axis=0)]
    if known.shape[1] <= 2 * len(known) or not np.ptp(known, axis=1).all():
        return 1.0, np.empty(0)
    variances, vectors = np.linalg.eigh(np.corrcoef(known / np.ptp(known, axis=1)[:, None]))
    return variances[0], vectors[:, 0]
