"""Gaps in disguise: fill values, clipping, and long runs that are zero, held or straight."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from semipsd.core.arrays import Array, runs
from semipsd.core.series import Series
from semipsd.readers.values.clipping import clipping_limits

SHORTEST_RUN = 16
MARKED = {"runs": "lie in long runs", "clipped": "are clipped"}
IF_DATA = "If they are data, --missing none says so."


def mark_missing(series: Series, marks: Sequence[float | str]) -> Series:
    """With NaN for what the user says is missing."""
    if "none" in marks:
        return replace(series, trusted=True)
    for mark in marks:
        values = series.values
        if mark == "runs":
            found = np.zeros(values.size, bool)
            for first, stop in suspect_runs(values):
                found[first:stop] = True
        elif mark == "clipped":
            found = clipped_samples(values)
        elif mark == "spikes":  # They are sought once the tones are known.
            continue
        else:  # a file of single precision does not hold −99.99 exactly
            found = np.isclose(values, float(mark), 5e-7, 0)
        if found.any():
            what = MARKED[mark] if isinstance(mark, str) else f"are {mark:.10g}"
            series = replace(series, values=np.where(found, np.nan, values))
            series = series.noting(f"{found.sum():,} samples {what}, and count as missing.")
    return series


def suspicions(series: Series) -> list[str]:
    if series.trusted:
        return []
    values = series.values
    messages = []
    fills = fill_values(values[~np.isnan(values)])
    if fills:
        named = " ".join(f"{v:.7g}" for v in fills)
        found = np.isin(values, fills)
        values = np.where(found, np.nan, values)
        messages.append(
            f"{found.sum():,} samples are {named.replace(' ', ' or ')}, apart from all the "
            f"rest, and were fitted as data. If they mark missing ones, give --missing {named} "
            f"(missing=[{named.replace(' ', ', ')}]). {IF_DATA}"
        )
    limits = clipping_limits(values)
    if limits:
        found = np.isin(values, limits)
        values = np.where(found, np.nan, values)
        named = " and ".join(f"{limit:.7g}" for limit in limits)
        messages.append(
            f"{found.sum():,} samples ({found.mean():.1%}) are clipped at {named}, which spreads "
            "the strongest frequencies' power over the weakest. To treat them as missing, give "
            f"--missing clipped (missing='clipped'). {IF_DATA}"
        )
    long = suspect_runs(values)
    if len(long):
        part = values[slice(*long[0])]
        kind = "a straight line" if np.ptp(part) else "held at one value" if part[0] else "zero"
        messages.append(
            f"The series is {kind} from {series.spans(long)}, which was fitted as data. If those "
            f"samples are missing, give --missing runs (missing='runs'). {IF_DATA}"
        )
    return messages


def clipped_samples(values: Array) -> Array:
    """Return a mask of the samples at a limit of clipping. A fill value is no such limit."""
    fills = fill_values(values[np.isfinite(values)])
    return np.isin(values, clipping_limits(np.where(np.isin(values, fills), np.nan, values)))


def fill_values(values: Array) -> list[float]:
    """Up to three values at either end of the range that repeat, and stand apart."""
    distinct, counts = np.unique(values, return_counts=True)
    found: list[float] = []
    for sign in (1, -1):
        ordered, repeats = sign * distinct[::sign], counts[::sign]
        for count in range(min(3, distinct.size - 2), 0, -1):
            if repeats[:count].min() < 2:
                continue
            rest = sign * values[sign * values >= ordered[count]]
            spread, gap = (
                np.subtract(*np.quantile(rest, [0.9, 0.1])),
                ordered[count] - ordered[count - 1],
            )
            varied = distinct.size > 12 and spread > 0  # unlike counts, or a switch's two states
            lone_negative = (
                sign == count == 1
                and ordered[0] <= -1
                and ordered[1] >= 0
                and repeats[0] > max(2, repeats[1])
            )
            if (varied and (gap > spread or lone_negative)) or gap > 20 * np.ptp(rest):
                found += (sign * ordered[:count]).tolist()
                break
    return found


def suspect_runs(values: Array) -> Array:
    """Rows of (first, stop), without the measured samples that a run starts or ends on."""
    known = values[~np.isnan(values)]
    single = np.array_equal(known.clip(-1e38, 1e38).astype(np.float32), known)
    rounding = 4 * np.finfo(np.float32 if single else float).eps * np.abs(values[1:-1])
    steps = np.diff(np.unique(known))
    straight = runs(
        np.abs(np.diff(values, 2)) <= 2.01 * steps.min(initial=np.ptp(known)) + rounding
    )
    held = runs(values[1:] == values[:-1])
    if np.diff(held).sum() > 0.75 * values.size:  # sparse counts, or a switch
        return held[:0]
    for found in (straight, held):
        lengths = found[:, 1] - found[:, 0]
        smooth = found is straight and lengths.sum() > 0.5 * values.size  # as a whole
        if lengths[lengths < SHORTEST_RUN].sum() < 0.02 * values.size and not smooth:
            long = found[lengths >= SHORTEST_RUN] + 1
            break
    else:  # short ones are common, as in counts, or a coarsely recorded slow series
        by_chance = 20 * np.median(lengths)
        long = held[lengths >= max(2 * SHORTEST_RUN, values.size // 10, by_chance)] + 1
    for run in long:  # a held value is not measured again at the end, and zeros not at the start
        run[1] += run[1] < values.size and values[run[1]] == values[run[1] - 1]
        run[0] -= values[run[0] - 1] == values[run[0]] == 0
    return long
