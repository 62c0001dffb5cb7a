"""A series from a table, text or Parquet, of which only the rows near the stretch are kept."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.settings import MAX_SAMPLES
from semipsd.readers import cells
from semipsd.readers.columns import (
    SECONDS,
    TIME_NAME,
    choose_column,
    is_counter,
    named_time,
    rises_evenly,
    unit_of,
)
from semipsd.readers.delimited import Table
from semipsd.readers.source import Request, Source
from semipsd.readers.text import open_bytes
from semipsd.readers.timing import even_rate
from semipsd.readers.values import check_length

NEARBY = 2**20  # rows kept either side of the stretch, where a clean one may be sought


class Rows(NamedTuple):
    labels: Array  # each row's number in the file
    column: Callable[[int], Any]  # floats, or a pandas index of dates


def read_text_table(path: Path, request: Request) -> Series:
    table = Table(path)
    if request.duration is None and request.start is None and _lines(path) > MAX_SAMPLES + 2**16:
        raise InputError(f"the table is over the limit of {MAX_SAMPLES:,} rows: give --duration")
    head = next(table.chunks(64))
    dated = [
        i
        for i, column in enumerate(head.columns)
        if i not in table.numeric and cells.is_date(column[0])
    ]

    def batches() -> Iterator[Rows]:
        for chunk in table.chunks():

            def column(index: int, chunk: Any = chunk) -> Any:
                if index not in dated:
                    return chunk.numbers(index)
                parts = [chunk.columns[i] for i in dated[:2]]  # the date, and perhaps the time
                joined = [" ".join(pair) for pair in zip(*parts, strict=True)]
                return cells.dates(
                    joined if ":" in parts[-1][0] and ":" not in parts[0][0] else parts[0],
                    chunk.where,
                )

            yield Rows(np.array(chunk.lines), column)

    return _series(table.names, table.numeric, dated, batches(), "line", table.notes, request)


def read_parquet_table(path: Path, request: Request) -> Series:
    import pandas as pd
    import pyarrow.parquet as pq
    from pyarrow import types

    with pq.ParquetFile(str(path)) as file:
        kinds = file.schema_arrow.types
        numeric = [
            i for i, kind in enumerate(kinds) if types.is_floating(kind) or types.is_integer(kind)
        ]
        dated = [i for i, kind in enumerate(kinds) if types.is_temporal(kind)]
        if request.duration is None and request.start is None:
            check_length(file.metadata.num_rows)

        def batches() -> Iterator[Rows]:
            first = 1
            for batch in file.iter_batches():

                def column(index: int, batch: Any = batch) -> Any:
                    if index not in dated:
                        return batch[index].to_numpy(zero_copy_only=False).astype(float)
                    values = batch[index].to_pandas()
                    return pd.Index(values if values.dtype.kind == "m" else pd.to_datetime(values))

                yield Rows(first + np.arange(len(batch)), column)
                first += len(batch)

        return _series(file.schema_arrow.names, numeric, dated, batches(), "row", [], request)


def read_array_table(array: Array, request: Request) -> Series:
    """A two-dimensional array, with the longer axis as time."""
    array = array if len(array) >= array.shape[1] else array.T
    if request.duration is None and request.start is None:
        check_length(len(array))

    def rows(first: int) -> Rows:
        block = array[first : first + NEARBY]
        return Rows(first + 1 + np.arange(len(block)), lambda index: block[:, index].astype(float))

    columns = list(range(array.shape[1]))
    batches = map(rows, range(0, len(array), NEARBY))
    return _series([""] * len(columns), columns, [], batches, "row", [], request)


def _series(
    names: list[str],
    numeric: list[int],
    dated: list[int],
    batches: Iterator[Rows],
    noun: str,
    notes: list[str],
    request: Request,
) -> Series:
    head = next(batches)
    clock, value = _roles(names, numeric, dated, head, request)
    if clock is None:
        rate = request.sample_rate
        if rate is None:
            raise InputError("the table has no time column: give --sample-rate")
        labels, times, values = _near(_counted(chain([head], batches), rate, value), request)
        return Source.of(values, rate, times[0], "", "s", tuple(notes)).cut(request)

    unit = "" if dated else unit_of(names[clock])
    if dated:
        origin = head.column(clock)[0]
        notes.append(f"Times are seconds since {origin}.")
    elif not unit and names[clock].lower() == "date":
        raise InputError(
            "its dates are plain numbers: name their unit in the header, as 'time (days)'"
        )
    elif not unit and not TIME_NAME.fullmatch(names[clock]):
        notes.append(f"Column {clock + 1} rises evenly, and was read as the time in seconds.")

    def time_of(rows: Rows) -> Array:
        column = rows.column(clock)
        return np.asarray((column - origin).total_seconds()) if dated else column

    scale = SECONDS.get(unit, 1.0)
    stream = ((rows.labels, time_of(rows), rows.column(value)) for rows in chain([head], batches))
    labels, times, values = _near(stream, request, scale)
    check_length(min(times.size, MAX_SAMPLES))

    step = float(np.nanmedian(np.diff(times)))
    if request.start is not None and not times[0] - step / 2 <= request.start / scale <= times[-1]:
        ends = np.array([time_of(head)[0], times[-1]]) * scale
        raise InputError(
            f"--start is {request.start:.14g}, but the times begin at {ends[0]:.14g} "
            f"and reach {ends[1]:.14g}"
        )
    first = (
        0 if request.start is None else int(np.argmax(times >= request.start / scale - step / 2))
    )
    stop = times.size
    if request.duration is not None:
        beyond = times >= times[first] + request.duration / scale - step / 2
        stop = max(int(beyond.argmax()), first + 2) if beyond.any() else stop
    check_length(stop - first)
    rate = (
        even_rate(times[first:stop], lambda row: f"{noun} {labels[first + row]}", bool(dated))
        / scale
    )
    start = times[first] * scale
    source = Source.of(
        values, rate, start - first / rate, "", "year" if unit == "year" else "s", tuple(notes)
    )
    return source.cut(replace(request, start=start))


def _roles(
    names: list[str], numeric: list[int], dated: list[int], head: Rows, request: Request
) -> tuple[int | None, int]:
    """The time column, if there is one, and the value column."""
    clock = dated[0] if dated else named_time(names)
    if clock not in dated + numeric or (len(numeric) == 1 and not dated):
        clock = None
    others = [index for index in numeric if index != clock]
    edge = [i for i in others if i in (0, len(names) - 1) and len(others) > 1]
    counters = [
        i for i in edge if (names[i] or any(names)) and is_counter(names[i], head.column(i))
    ]
    others = [index for index in others if index not in counters]
    if clock is None and len(others) > 1 and rises_evenly(head.column(others[0])):
        clock = others.pop(0)
        if not names[clock] and request.sample_rate and is_counter("", head.column(clock)):
            clock = None
    return clock, choose_column(names, others, request.column)


def _counted(batches: Iterable[Rows], rate: float, value: int) -> Iterator[tuple[Array, ...]]:
    done = 0
    for rows in batches:
        yield rows.labels, (done + np.arange(rows.labels.size)) / rate, rows.column(value)
        done += rows.labels.size


def _near(stream: Iterable[tuple[Array, ...]], request: Request, scale: float = 1.0) -> list[Array]:
    """From batches of (labels, times, values), those that overlap the stretch or lie near it."""
    kept: list[tuple[Array, ...]] = []
    start, after = request.start, 0
    for batch in stream:
        times = batch[1] * scale
        start = times[0] if start is None else start
        kept.append(batch)
        while times[-1] < start and sum(len(each[0]) for each in kept[1:]) > NEARBY:
            kept.pop(0)
        if (
            times[0] > start + (request.duration or np.inf)
            and (after := after + times.size) > NEARBY
        ):
            break
        if (count := sum(len(each[0]) for each in kept)) > MAX_SAMPLES + 4 * NEARBY:
            check_length(count)
    return [np.concatenate(column) for column in zip(*kept, strict=True)]


def _lines(path: Path) -> int:
    """Counted only as far as the limit."""
    count = 0
    with open_bytes(path) as file:
        while count <= 2 * MAX_SAMPLES and (block := file.read(1 << 22)):
            count += block.count(b"\n")
    return count
