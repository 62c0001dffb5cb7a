"""SEED, miniSEED and SAC files, through ObsPy. Times are seconds since 1970, as for its traces."""

import io
import warnings
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.optional import format_library
from semipsd.core.series import Series
from semipsd.readers.clock.grid import simplest
from semipsd.readers.clock.timing import Axis
from semipsd.readers.formats.stored import vector
from semipsd.readers.request import Request
from semipsd.readers.source import Source
from semipsd.readers.tables.columns import choose_channel

PART = 2**20  # bytes
FEWEST_PARTS = 16  # at whose starts the clock is checked
SINGLE_PRECISION = 1e-6


def rate_of(stats: Any) -> float:
    """ObsPy rounds a SAC file's step to whole microseconds, which is wrong at high rates."""
    step = float(stats.get("sac", {}).get("delta", 0))
    if step and round(step, 6) == round(stats.delta, 6):
        return simplest(1 / step, SINGLE_PRECISION)
    return float(stats.sampling_rate)


def read_seismic(kind: str, path: Path, request: Request) -> Series:
    """ObsPy is told the `kind`, as one of its own guesses would unpickle the file.

    A sample is placed by its count within its trace. Its record's stamp would not do, as a clock
    that drifts would then repeat or drop some.
    """
    obspy = format_library("obspy", "a SEED, miniSEED or SAC file")

    def traces(low: int, high: int, **options: Any) -> Any:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            file.seek(low)
            return obspy.read(io.BytesIO(file.read(high - low)), kind, **options)

    length = path.stat().st_size
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        headers = obspy.read(file, kind, headonly=True)
    names = sorted({trace.id for trace in headers})
    parts = _parts(headers, length) if kind == "MSEED" else [(0, length)]
    name = names[choose_channel(names, request)]
    own = [trace.stats for trace in headers if trace.id == name]
    if len(rates := {*map(rate_of, own)}) > 1:
        raise InputError(
            f"{name} has several rates: {', '.join(f'{r:g}' for r in sorted(rates))} Hz"
        )
    rate = rates.pop()
    start = min(each.starttime for each in own)
    # Each trace's first sample has a place in the series, and a count among those in the file.
    places = np.array([round((each.starttime - start) * rate) for each in own])
    sizes = np.array([each.npts for each in own])
    counts = sizes.cumsum() - sizes
    held = [[t.stats for t in traces(*part, headonly=True) if t.id == name] for part in parts]
    edges = np.cumsum([0, *(sum(each.npts for each in part) for part in held)])

    @lru_cache(1)
    def samples(part: int) -> Array:
        return np.concatenate([[], *(t.data for t in traces(*parts[part]) if t.id == name)])

    def read(wanted: slice) -> Array:
        block = np.full(wanted.stop - wanted.start, np.nan)
        for trace in np.flatnonzero((places < wanted.stop) & (places + sizes > wanted.start)):
            shift = places[trace] - wanted.start - counts[trace]
            first = max(counts[trace], -shift)
            stop = min(counts[trace] + sizes[trace], block.size - shift)
            for part in np.flatnonzero((edges[:-1] < stop) & (edges[1:] > first)):
                low, high = max(first, edges[part]), min(stop, edges[part + 1])
                taken = samples(part)[low - edges[part] : high - edges[part]]
                block[low + shift : high + shift] = taken
        return block

    def drift(part: int) -> float:
        trace = counts.searchsorted(edges[part], "right") - 1
        return (held[part][0].starttime - own[trace].starttime) * rate - edges[part] + counts[trace]

    notes = ["The values are as they were stored: no instrument response was removed."]
    if (worst := max(abs(drift(part)) for part in range(len(parts)) if held[part])) > 0.5:
        notes.append(f"The clock drifts from that rate by {worst:.2g} samples, which was ignored.")
    axis = Axis(rate, start.timestamp, time_zero=0.0)
    return Source.of(vector(int(max(places + sizes)), read), axis).cut(request).noting(*notes)


def _parts(headers: Any, length: int) -> list[tuple[int, int]]:
    """Return spans of whole records. There is one, unless all the records are alike."""
    stated = [trace.stats.mseed for trace in headers]
    record = min(each.record_length for each in stated)
    if length % record:
        raise OSError("its last record is not whole")
    records = sum(each.number_of_records for each in stated)
    if records * record != length or len({each.dataquality for each in stated}) > 1:
        return [(0, length)]
    step = record * max(min(PART // record, records // FEWEST_PARTS), 1)
    return [*pairwise(sorted({*range(0, length, step), length - record, length}))]
