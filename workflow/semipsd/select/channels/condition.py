"""Several channels, as segments with one band and one taper."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.choices import Choice, Log
from semipsd.core.errors import InputError, about
from semipsd.core.series import Series
from semipsd.core.settings import Settings, check_channel_count
from semipsd.select.blow import for_a_blow
from semipsd.select.channels.alignment import aligned, within_shared_band
from semipsd.select.channels.clocks import clock_warnings
from semipsd.select.channels.tones import with_shared_tones
from semipsd.select.condition import checked, condition
from semipsd.select.segment import Segment

MOST_ENTRIES = 2**26  # samples, times the square of the number of channels
DEPENDENT = 1e-10  # the share of a channel's variance that rounding might leave unexplained
INVOLVED = 1e-4  # the weight from which a channel is named as part of such a sum


def condition_together(
    channels: Mapping[str, Series], settings: Settings
) -> tuple[list[Segment], list[str]]:
    """Return each channel's one segment, and notes on them all."""
    check_channel_count([*channels])
    marked = {}
    for name, series in channels.items():
        with about(f"channel {name}"):
            marked[name] = checked(series, settings)
    common, notes, highest = aligned(marked)
    size = len(next(iter(common.values())))
    if size * len(common) ** 2 > MOST_ENTRIES:
        raise InputError(
            f"{size:,} samples is over the limit of {MOST_ENTRIES // len(common) ** 2:,} for "
            f"{len(common)} channels: choose a shorter stretch, or pool it with epoch_length"
        )
    earlier = Log()
    settings = within_shared_band(settings, highest, next(iter(common.values())), earlier)
    settings = for_a_blow(common.values(), settings, earlier)
    notes += earlier.notes
    _check_independence(common)

    def conditioned(name: str, settings: Settings, choices: list[Choice]) -> Segment:
        with about(f"channel {name}"):
            log = Log([*earlier.choices, *choices])
            return condition(common[name], settings, log=log, channel=[*common].index(name))[0]

    each = {name: conditioned(name, settings, []) for name in common}
    # A detector's strain has defaults of its own, which the others then take too.
    own = {name: _Shared(s.fmin, s.fmax, s.taper, s.transients) for name, s in each.items()}
    shared = _Shared(
        fmin=max((s.fmin for s in own.values()), key=lambda fmin: fmin or 0),
        fmax=min((s.fmax for s in own.values()), key=lambda fmax: fmax or np.inf),
        taper=max(s.taper for s in own.values()),
        transients=any(s.transients for s in own.values()),
    )
    others = [name for name in own if own[name] != shared]
    if others:
        leaders = " and ".join(name for name in own if name not in others) or "the strain"
        also = ", and their transients are fitted" if shared.transients else ""
        notes.append(f"All the channels have the band and the taper of {leaders}{also}.")
        values = shared._asdict()
        choices = [Choice(name, value, notes[-1], name) for name, value in values.items()]
        values["taper"] = shared.taper or settings.taper  # A taper of zero would take the pad away.
        changed = replace(settings, **values)
        each |= {name: conditioned(name, changed, choices) for name in others}
    segments = with_shared_tones([*each.values()], settings)
    segments[0].log.warnings += clock_warnings(dict(zip(each, segments, strict=True)))
    return segments, notes


class _Shared(NamedTuple):
    fmin: float | None
    fmax: float | None
    taper: float
    transients: bool


def _check_independence(channels: Mapping[str, Series]) -> None:
    """Refuse channels that are dependent, in their differences too. A shared drift is allowed."""
    names = [*channels]
    values = np.array([series.values for series in channels.values()])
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
    """Return the least variance of a combination of the standardised rows, and its weights."""
    known = values[:, ~np.isnan(values).any(axis=0)]
    if known.shape[1] <= 2 * len(known) or not np.ptp(known, axis=1).all():
        return 1.0, np.empty(0)
    variances, vectors = np.linalg.eigh(np.corrcoef(known / np.ptp(known, axis=1)[:, None]))
    return variances[0], vectors[:, 0]
