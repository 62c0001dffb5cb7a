"""A series from any table's rows, of which only those near the stretch are kept."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.settings import MAX_SAMPLES, MIN_SAMPLES
from semipsd.readers.clock import dates
from semipsd.readers.clock.restarts import superseded
from semipsd.readers.clock.timing import Axis, Clock, overruling
from semipsd.readers.clock.units import spectrum_message
from semipsd.readers.request import Request
from semipsd.readers.source import Source
from semipsd.readers.tables.columns import FIELDS, Column, Layout, roles
from semipsd.readers.tables.headers import value_unit
from semipsd.readers.values.checks import check_length

NEARBY = 2**20  # rows kept either side of the stretch, where a clean one may be sought


class Rows(NamedTuple):
    labels: Array  # each row's number in the file
    column: Column
    cells: Column  # as they are, which may be words


def read_rows(
    layout: Layout,
    batches: Iterator[Rows],
    request: Request,
    known: tuple[list[int], int] | None = None,
) -> Series:
    """The columns' `roles` may be `known` already."""
    head = next(batches)
    if head.labels.size < MIN_SAMPLES:
        check_length(head.labels.size)
    is_rate_alone = not request.untimed
    timed, value = known or roles(layout, head.column, request)
    batches = chain([head], batches)
    if timed:
        source, request = _timed(layout, head, batches, timed, value, request)
    elif (rate := request.sample_rate) is None:
        raise InputError("the table has no time column: give --sample-rate")
    else:
        _, times, values = _near(_counted(batches, rate, value), request)
        source = Source.of(values, Axis(rate, times[0], "--sample-rate"))
        request = replace(request, time_column=None)
    if not request.piece and all(np.isnan(block).all() for block in source.blocks(0, source.size)):
        raise InputError(f"{layout.title(value)} is empty")
    unit = layout.declared.get(layout.names[value]) or value_unit(layout.header(value))
    series = replace(source.cut(request), unit=unit).noting(*layout.notes)
    if (
        is_rate_alone
        and not timed
        and not known
        and (first := [*layout.numeric, value][0]) != value
    ):
        return overruling(series, layout.title(first), np.diff(head.column(first)))
    return series


def _timed(
    layout: Layout,
    head: Rows,
    batches: Iterator[Rows],
    timed: list[int],
    value: int,
    request: Request,
) -> tuple[Source, Request]:
    """The rows on their even grid, and the stretch to cut from that."""
    what, first_column = layout.title(timed[0]), head.column(timed[0])
    digits = timed[0] in layout.numeric and not request.unit and dates.are_digits(first_column)

    def stamps(rows: Rows) -> Any:
        columns = [rows.column(index) for index in timed]
        if timed[0] in layout.numeric and np.isinf(columns[0]).any():
            raise InputError(
                f"{layout.noun} {rows.labels[np.isinf(columns[0])][0]} has an infinite time"
            )
        if len(columns) == 2:
            return columns[0] + (columns[1] - 1) / 12
        if len(columns) > 2:
            return dates.from_fields(dict(zip(FIELDS, columns, strict=False)))
        return dates.from_digits(columns[0]) if digits else columns[0]

    header = ["year"] if len(timed) == 2 else layout.header(timed[0])
    if len(timed) > 1:
        what += " and those after it"
    clock = Clock.of(what, header, stamps(head), request)
    if timed[0] == layout.index and clock.assumed and not np.any(first_column % 1):
        clock = replace(clock, yields=True)  # whole numbers there are mere labels
    if clock.assumed and not any(layout.names) and _is_like_a_spectrum(head.column(value)):
        reason = "its values are tiny, positive and steep; if it is not, give --time-unit"
        raise InputError(spectrum_message(reason))
    scale, opening = clock.unit.size, clock.numbers(stamps(head))
    if clock.yields and request.sample_rate:  # a count of samples, from the first row
        scale = 1 / (request.sample_rate * np.median(np.abs(np.diff(opening))))
        clock = replace(clock, unit=clock.unit._replace(size=scale))
    origin = opening[0] if clock.yields and request.sample_rate else 0.0

    stream = ((r.labels, clock.numbers(stamps(r)) - origin, r.column(value)) for r in batches)
    # Only plain, rising times can be sought as the rows pass.
    falling, plain = np.nanmedian(np.diff(opening)) < 0, not hasattr(clock.zero, "total_seconds")
    labels, times, values = _near(stream, request if plain and not falling else Request(), scale)
    check_length(min(times.size, MIN_SAMPLES))
    if falling:
        labels, times, values = labels[::-1], times[::-1], values[::-1]
    times, notes, time_zero = clock.mended(times)
    if clock.zero is None and (is_old := superseded(times, values)).any():
        notes.append(
            f"{is_old.sum():,} rows, from {layout.noun} {labels[is_old][0]}, were written again, "
            "as by a restart. The later ones were read."
        )
        labels, times, values = labels[~is_old], times[~is_old], values[~is_old]
    if falling:
        notes.append("The times fall, so the rows were read from last to first.")

    first, stop, begin = _stretch(times * scale, request, np.nanmin(opening - origin) * scale)
    axis, places = clock.axis(
        times[first:stop], lambda row: f"{layout.noun} {labels[first + row]}", request
    )
    assert axis.rate is not None
    lost = max(0, round((axis.start - begin) * axis.rate))  # where the stretch begins in a gap
    size = lost + places[-1] + 1
    if request.duration is not None and stop < times.size:
        size = max(size, round(request.duration * axis.rate))
    check_length(size)
    even = np.full(size, np.nan)
    even[lost + places] = values[first:stop]
    start = axis.start - lost / axis.rate
    axis = replace(
        axis, start=start - first / axis.rate, notes=(*notes, *axis.notes), time_zero=time_zero
    )
    if axis.yields and request.sample_rate:
        axis = replace(axis, rate=request.sample_rate, origin="--sample-rate", yields=False)
    around = np.concatenate([values[:first], even, values[stop:]])
    return Source.of(around, axis), replace(request, start=start)


def _stretch(times: Array, request: Request, earliest: float) -> tuple[int, int, float]:
    """Its first row, one past its last, and when it begins."""
    half = np.nanmedian(np.diff(times)) / 2
    begin = times[0] if request.start is None else request.start
    if request.start is not None and not times[0] - half <= begin <= times[-1]:
        raise InputError(
            f"--start is {begin:.14g}, but the times begin at {min(earliest, times[0]):.14g} "
            f"and reach {times[-1]:.14g}"
        )
    first = 0 if request.start is None else int(np.argmax(times >= begin - half))
    begin = times[first] if times[first] - begin <= half else begin
    beyond = times >= begin + (request.duration or np.inf) - half
    stop = int(beyond.argmax()) if beyond.any() else times.size
    check_length(stop - first)
    return first, stop, begin


def _is_like_a_spectrum(values: Array) -> bool:
    """A detector's noise curve, as gwpy and PyCBC write it: without a header."""
    return bool(values.min() >= 0 and 100 * np.median(values) < values.max() < 1e-15)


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
        early = request.start is not None and times[-1] < start
        while early and sum(len(each[0]) for each in kept[1:]) > NEARBY:
            kept.pop(0)
        if (
            times[0] > start + (request.duration or np.inf)
            and (after := after + times.size) > NEARBY
        ):
            break
        if (count := sum(len(each[0]) for each in kept)) > MAX_SAMPLES + 4 * NEARBY:
            check_length(count)
    return [np.concatenate(column) for column in zip(*kept, strict=True)]
