"""A table of several epochs: one column names each row's, or each column is one, or each row."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError, about
from semipsd.core.series import Series
from semipsd.core.settings import MAX_CHANNELS, MIN_SAMPLES
from semipsd.readers.request import Request
from semipsd.readers.source import Source
from semipsd.readers.tables.columns import (
    Layout,
    SeveralSeriesError,
    choose_column,
    rises_evenly,
    roles,
)
from semipsd.readers.tables.rows import Rows, read_rows
from semipsd.readers.values.checks import check_length
from semipsd.readers.values.matrices import Epochs, by_columns, layout_note

LABEL = re.compile(
    r"(epoch|trial|segment|run|orbit|sweep|sector)s?[ _.]?(#|no|nr|num(ber)?|id|index)?\.?", re.I
)


def read_table(layout: Layout, batches: Iterator[Rows], request: Request) -> Series:
    """With `request.epochs`, it is `Epochs` if the table has several."""
    if not request.epochs:
        return read_rows(layout, batches, request)
    rows, request = _whole(batches), replace(request, epochs=False, piece=True)
    if (label := _label(layout, rows, request.epoch_by)) is not None:
        return _by_label(layout, rows, request, label)
    try:
        timed, _ = roles(layout, rows.column, request)
        return read_rows(layout, iter([rows]), request)
    except SeveralSeriesError as error:
        timed, _ = roles(layout, rows.column, replace(request, column=error.choices[0]))
        columns = [choose_column(layout.names, layout.numeric, each) for each in error.choices]
        if any(layout.names) and len(columns) <= MAX_CHANNELS and not request.epoch_by:
            error.args = (f"{error}, or give --epoch-by columns if each is an epoch",)
            raise

    matrix = np.column_stack([*map(rows.column, columns)])
    if not timed and (lines := lines_after_times(matrix, request.epoch_by)) is not None:
        turned = Rows(np.arange(lines.shape[1]) + 1, lines.__getitem__, lines.__getitem__)
        plain = Layout([""] * len(lines), [*range(len(lines))], noun="column", notes=layout.notes)
        own = replace(
            request, epochs=True, epoch_by="columns", time_column=request.time_column or 1
        )
        return read_table(plain, iter([turned]), own)
    if down := by_columns(matrix, request.epoch_by or ("columns" if timed else None)):
        parts = [
            read_rows(layout, iter([rows]), replace(request, column=None), (timed, at))
            for at in columns
        ]
    else:
        parts = [Source.of(row).cut(request) for row in matrix]
    numbered = [(str(number), part) for number, part in enumerate(parts, 1)]
    return Epochs.of(numbered, layout_note(len(parts), down))


def lines_after_times(matrix: Array, said: str | None) -> Array | None:
    """Return a matrix as rows of which the first holds times, if it has such a row or column."""
    for by, lines in (("columns", matrix.T), ("rows", matrix)):
        is_long = lines.shape[1] >= MIN_SAMPLES and len(lines) > 1 and lines.dtype.kind in "fiu"
        if said in (None, by) and is_long:
            first, second = lines[:2].astype(float)
            if np.all(np.diff(first) > 0) and rises_evenly(first) and not rises_evenly(second):
                return lines
    return None


def _whole(batches: Iterator[Rows]) -> Rows:
    each, count = [], 0
    for batch in batches:
        each.append(batch)
        check_length(max(count := count + batch.labels.size, MIN_SAMPLES))

    def joined(parts: list[Any]) -> Any:
        dated = hasattr(parts[0], "append")  # pandas's index keeps its time zone
        return parts[0].append(parts[1:]) if dated else np.concatenate(parts)

    return Rows(
        np.concatenate([rows.labels for rows in each]),
        cache(lambda at: joined([rows.column(at) for rows in each])),
        lambda at: np.concatenate([np.asarray(rows.cells(at), str) for rows in each]),
    )


def _label(layout: Layout, rows: Rows, said: str | None) -> int | None:
    """A column called epoch may also hold times, which would not repeat."""
    if said is not None:
        everything = range(len(layout.names))
        matrix = said in ("rows", "columns") and said not in layout.names
        return None if matrix else choose_column(layout.names, everything, said, "--epoch-by")
    named = [at for at, name in enumerate(layout.names) if LABEL.fullmatch(name.strip())]
    found = [at for at in named if np.unique(rows.cells(at)).size < rows.labels.size / 2]
    if len(found) > 1:
        listed = " and ".join(layout.names[at] for at in found)
        raise InputError(f"{listed} could each name the epochs: choose one with --epoch-by")
    return next(iter(found), None)


def _by_label(layout: Layout, rows: Rows, request: Request, label: int) -> Series:
    rest = replace(
        layout,
        names=[name * (at != label) for at, name in enumerate(layout.names)],
        numeric=[at for at in layout.numeric if at != label],
        dated=[at for at in layout.dated if at != label],
    )
    names, firsts, which = np.unique(rows.cells(label), True, True)
    groups = np.split(np.argsort(which, kind="stable"), np.bincount(which).cumsum()[:-1])
    parts = []
    for index in np.argsort(firsts):
        name, own = names[index].removesuffix(".0"), groups[index]
        if own.size >= MIN_SAMPLES:
            part = Rows(rows.labels[own], lambda at, own=own: rows.column(at)[own], rows.cells)  # type: ignore[misc]
            with about(f"epoch {name}"):
                parts.append((name, read_rows(rest, iter([part]), request)))
    if not parts:
        raise InputError(f"its epochs are too short to use: none has {MIN_SAMPLES} rows")
    short = len(names) - len(parts)
    more = f", of which {short:,} have under {MIN_SAMPLES} rows and are left out" if short else ""
    title = layout.title(label)
    return Epochs.of(parts, f"{title[0].upper()}{title[1:]} names {len(names):,} epochs{more}.")
