"""Each kind of table as a layout and batches of rows: text, Parquet, arrays and data frames."""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from semipsd.core.errors import InputError, TooLongError
from semipsd.core.series import Series
from semipsd.core.settings import MAX_SAMPLES, MIN_SAMPLES
from semipsd.readers.clock import dates
from semipsd.readers.request import Request
from semipsd.readers.source import Source
from semipsd.readers.tables import cells
from semipsd.readers.tables.columns import Layout, named_time
from semipsd.readers.tables.delimited import Chunk, Table
from semipsd.readers.tables.epochs import read_table
from semipsd.readers.tables.rows import NEARBY, Rows
from semipsd.readers.tables.text import open_bytes
from semipsd.readers.values.checks import COMPLEX, as_floats, check_length

STATED_COUNT = re.compile(r"(\d+) +(?:samples|points|values)|(?:npts|points)\W+(\d+)", re.I)
STATED_UNIT = re.compile(r"\btimes?(?: units?\W+| (?:is |are )?in | ?[(\[])(\w+)\b(?!\W*\d)", re.I)


def read_text_table(path: Path, request: Request) -> Series:
    table = Table(path, sheet=request.channel)
    if request.whole and _lines(path) > MAX_SAMPLES + 2**16:
        raise TooLongError(
            f"it is over the limit of {MAX_SAMPLES:,} rows: give --duration or --epoch-length"
        )
    head = next(table.chunks(64))
    several = request.epochs and len(head.lines) > 1 and request.column is None
    if not several and (series := _along_rows(table, len(head.lines), request)) is not None:
        return series
    words = [i for i in range(table.width) if i not in table.numeric]
    dated = [i for i in words if cells.is_date(head.columns[i][0])]
    layout = Layout(table.names, table.numeric, dated, table.units, noun="line", notes=table.notes)
    if not any(table.names) and (stated := STATED_UNIT.search(table.preamble)):
        layout.units = {table.numeric[0]: [stated[1]]}

    minutes = False
    if dated and not request.untimed:
        stamps, header = head.columns[dated[0]], " ".join(layout.header(dated[0])).lower()
        minutes = not dates.is_ambiguous(stamps) or bool(re.search(r"\bm\w*:s", header))
        if request.unit:
            minutes = minutes or request.unit.size < 60
        elif not minutes and "h:m" not in header:
            layout.notes.append(
                f"{stamps[1]} was read as hours and minutes: for minutes and seconds, "
                "give --time-unit s."
            )

    def rows(chunk: Chunk) -> Rows:
        def column(index: int) -> Any:
            if index not in dated:
                return chunk.numbers(index)
            own, *later = (chunk.columns[i] for i in dated if i >= index)
            if later and ":" in later[0][0] and ":" not in own[0]:  # the date, and then the time
                own = tuple(map(" ".join, zip(own, later[0], strict=True)))
            return dates.parse_dates(own, chunk.where, minutes)

        return Rows(np.array(chunk.lines), cache(column), chunk.columns.__getitem__)

    return read_table(layout, map(rows, table.chunks(blanks=table.width == 1)), request)


def _along_rows(table: Table, rows: int, request: Request) -> Series | None:
    """A table that is wider than it is long, or one series written several samples to a row."""
    width, asked = len(table.numeric), str(request.column).casefold() == "all"
    asked, counts = asked and table.find("all") is None, STATED_COUNT.findall(table.preamble)
    wide = rows < MIN_SAMPLES <= width
    if not (wide or asked or (counts and width > 1 and not any(table.names))):
        return None
    chunk = table.read(4 * MAX_SAMPLES)
    flat = [
        cell for row in zip(*(chunk.columns[i] for i in table.numeric), strict=True) for cell in row
    ]
    while not flat[-1]:
        flat.pop()
    if not (wide or asked or str(len(flat)) in ["".join(count) for count in counts]):
        return None
    values = cells.numbers(flat, lambda at: chunk.where(at // width), chunk.decimal_comma)
    if wide and rows > 1 and not asked:
        names = chunk.columns[0] if table.numeric[0] else [""] * rows
        values = np.pad(values, (0, rows * width - values.size), constant_values=np.nan)
        return read_arrays(names, [*values.reshape(rows, width)], request)
    if request.column is not None and not asked:
        raise InputError(f"its {values.size:,} samples run along the rows: leave out --column")
    note = f"The {values.size:,} samples were read along the rows, {width:,} to each."
    return Source.of(values).cut(request).noting(note, *table.notes)


def read_data_frames(
    frames: Iterator[Any], request: Request, index: str | None = None, units: Mapping[str, str] = {}
) -> Series:
    """pandas data frames, one after another. `index` names the column that was their index."""
    import pandas as pd

    first = next(frames)
    names, kinds = [*map(str, first.columns)], [kind.kind for kind in first.dtypes]
    numeric = [
        i for i, kind in enumerate(kinds) if kind in "fiubc" or _are_decimals(first.iloc[:, i])
    ]
    dated = [
        i
        for i, kind in enumerate(kinds)
        if kind in "Mm"
        or (
            kind == "O" and i not in numeric and len(first) and cells.is_date(str(first.iloc[0, i]))
        )
    ]

    def batches(frame: Any = first, done: int = 0) -> Iterator[Rows]:
        while frame is not None:

            def column(at: int, frame: Any = frame, done: int = done) -> Any:
                values = frame.iloc[:, at]
                if kinds[at] == "c":
                    raise InputError(COMPLEX)
                if kinds[at] != "O" or at in numeric:
                    return (
                        pd.Index(values) if at in dated else values.to_numpy(float, na_value=np.nan)
                    )
                parse = dates.parse_dates if at in dated else cells.numbers
                return parse([*map(str, values)], lambda row: f"row {done + row + 1}")

            labels = done + 1 + np.arange(len(frame))
            yield Rows(labels, cache(column), lambda at, frame=frame: frame.iloc[:, at])  # type: ignore[misc]
            frame, done = next(frames, None), done + len(frame)

    layout = Layout(names, numeric, dated, declared=units)
    if index in names:
        layout.index = names.index(index)
        layout.names[layout.index] = "" if index.startswith("__index_level") else index
    return read_table(layout, batches(), request)


def _are_decimals(column: Any) -> bool:
    return column.dtype.kind == "O" and isinstance(next(iter(column.dropna()), None), Decimal)


def read_arrays(
    names: Sequence[str],
    columns: Sequence[Any],
    request: Request,
    unit: str = "",
    units: Mapping[str, str] = {},
) -> Series:
    """Columns that can be sliced without reading the rest.

    `unit` is the time's, if it is known, and `units` has the others' by name.
    """
    size = len(columns[0])
    if request.whole:
        check_length(size)

    def rows(first: int) -> Rows:
        labels = np.arange(first, min(first + NEARBY, size)) + 1
        column = cache(lambda i: as_floats(columns[i][first : first + NEARBY]))
        return Rows(labels, column, column)

    clock = {named_time(names) or 0: [unit]} if unit else {}
    layout = Layout([*names], [*range(len(columns))], units=clock, declared=units)
    return read_table(layout, map(rows, range(0, size, NEARBY)), request)


def _lines(path: Path) -> int:
    """Counted only as far as the limit."""
    count = 0
    with open_bytes(path) as file:
        while count <= 2 * MAX_SAMPLES and (block := file.read(1 << 22)):
            count += block.count(b"\n")
    return count
