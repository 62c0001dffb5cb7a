"""Tables of waveforms: a time column, and a column for each waveform or basis vector."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.basis import Basis
from semipsd.core.errors import InputError
from semipsd.core.files import reading
from semipsd.readers.clock.grid import even_grid
from semipsd.readers.clock.units import Unit, stated_unit
from semipsd.readers.tables.columns import is_counter, named_time
from semipsd.readers.tables.delimited import Table


class Waveforms(NamedTuple):
    time: Array | None
    unit: Unit | None  # as the header states it
    names: list[str]
    values: Array  # (waveform, sample)
    where: Callable[[int], str]


def read_waveforms(path: str | PathLike) -> Waveforms:
    with reading(path):
        with Path(path).open("rb") as file:
            if file.read(4) == b"PAR1":
                import pandas as pd

                return _from_frame(pd.read_parquet(path))
        table = Table(path)
        rows = table.read()
        headers = [[table.names[i], *table.units.get(i, [])] for i in table.numeric]
        return _sort_columns(
            headers, [rows.numbers(column) for column in table.numeric], rows.where
        )


def read_basis(source: Any) -> Basis:
    """From a file or a data frame."""
    named = isinstance(source, str | PathLike)
    with reading(source if named else "the basis"):
        time, unit, _, values, where = read_waveforms(source) if named else _from_frame(source)
        if time is None:
            raise InputError("a basis needs a time column, in seconds and zero at the arrival")
        scale, rate = unit.size if unit else 1.0, even_grid(time, where, gaps=False).rate
        label = Path(source).name if named else Basis.label
        return Basis(values, rate / scale, float(time[0]) * scale, label)


def has_times(frame: Any) -> bool:
    if not hasattr(frame, "columns"):
        return False
    return frame.index.dtype.kind == "f" or named_time([*map(str, frame.columns)]) is not None


def _from_frame(frame: Any) -> Waveforms:
    if frame.index.dtype.kind == "f":
        frame = frame.rename_axis("time").reset_index()
    columns = [*frame.to_numpy(float).T]
    return _sort_columns(
        [[str(name)] for name in frame.columns], columns, lambda row: f"row {row + 1}"
    )


def _sort_columns(
    headers: list[list[str]], columns: list[Array], where: Callable[[int], str]
) -> Waveforms:
    """Each header is a column's name, and the cells below it."""
    names = [header[0] for header in headers]
    for column in columns:
        if not np.isfinite(column).all():
            raise InputError(f"{where(int(np.argmin(np.isfinite(column))))} has a missing value")
    if len(columns) > 2 and any(names) and is_counter(names[0], columns[0]):
        headers, names, columns = headers[1:], names[1:], columns[1:]
    clock = named_time(names)
    if clock is None and len(columns) > 1 and np.mean(np.diff(columns[0]) > 0) > 0.95:
        clock = 0
    others = [index for index in range(len(columns)) if index != clock]
    if not others or len(columns[0]) < 8:
        raise InputError(
            "it holds no waveform: at least 8 rows are needed, and a column besides time"
        )
    labels = [names[index] or f"column {index + 1}" for index in others]
    values = np.array([columns[index] for index in others])
    if clock is None:
        return Waveforms(None, None, labels, values, where)
    if (back := np.diff(columns[clock]) < 0).any():
        raise InputError(f"the time runs backwards at {where(int(back.argmax()) + 1)}")
    try:
        unit = stated_unit(headers[clock], "its time column")
    except InputError as error:  # whose cure is for series
        raise InputError(f"{str(error).partition(': ')[0]}: write it as 'time (ms)'") from None
    unit = unit if unit and unit.size and unit.base == "s" else None
    return Waveforms(columns[clock], unit, labels, values, where)
