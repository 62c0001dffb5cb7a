"""A series from whatever Python object holds it. Each library is known by its attributes."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from semipsd.core.checks import number, positive
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.readers.clock.timing import Axis
from semipsd.readers.clock.units import spectrum_message
from semipsd.readers.curves import is_curve
from semipsd.readers.formats.declared import unit_of
from semipsd.readers.formats.detectors import detector_of
from semipsd.readers.formats.seismic import rate_of
from semipsd.readers.request import Request
from semipsd.readers.source import Source
from semipsd.readers.tables.cells import is_date
from semipsd.readers.tables.kinds import read_arrays, read_data_frames
from semipsd.readers.values.checks import real_values
from semipsd.readers.xarray import meant

NO_RATE = Axis(1.0, origin="the default", assumed="To set it, give --sample-rate.", yields=True)


def as_series(
    x: Any,
    sample_rate: float | None = None,
    start: float | None = None,
    settings: Settings | None = None,
) -> Series:
    """`start` is the time of the first sample, in place of the object's own."""
    rate = None if sample_rate is None else positive("sample_rate", sample_rate, "Hz")
    said = {"missing": settings.missing, "gaps": settings.gaps} if settings else {}
    series = read_object(x, Request(rate, **said))  # type: ignore[arg-type]
    if start is None:
        return series
    return replace(series, start=number("start", start, unit="s"), time_zero=None)


def read_object(x: Any, request: Request) -> Series:
    try:
        series = _read(x, request)
    except InputError as error:
        error.args = (_in_python(str(error)),)
        raise
    if isinstance(x, Series):
        return series
    unit = str(x.unit or "") if hasattr(type(x), "unit") else ""  # astropy's, and so gwpy's
    return replace(series, notes=(*map(_in_python, series.notes),), unit=unit or series.unit)


def _read(x: Any, request: Request) -> Series:
    kind = type(x)
    if isinstance(x, Series):
        axis = Axis(x.sample_rate, x.start, "the series", x.time_unit, time_zero=x.time_zero)
        part = Source.of(x.values, axis).cut(request)
        notes, trusted = x.notes + part.notes[1:], x.trusted or part.trusted
        said = {"detector": x.detector, "warnings": x.warnings, "unit": x.unit}
        return replace(part, notes=notes, trusted=trusted, **said)  # type: ignore[arg-type]
    if is_curve(x):
        raise InputError(spectrum_message(f"it is a {kind.__name__}"))
    if hasattr(kind, "xindex"):
        return _gwpy(x, request)
    if hasattr(kind, "delta_t"):  # PyCBC
        axis = Axis.stepped(float(x.delta_t), float(x.start_time), "s", "its delta_t", request)
        return Source.of(x.numpy(), axis).cut(request)
    if hasattr(x, "traces"):  # an ObsPy stream, whose traces may be one channel's, with gaps
        if len(merged := x.copy().merge()) != 1:
            raise InputError(f"the stream has {len(merged)} channels: pass one of its traces")
        return _read(merged[0], request)
    if hasattr(x, "stats") and hasattr(x.stats, "starttime"):
        axis = Axis(rate_of(x.stats), x.stats.starttime.timestamp, "the trace", time_zero=0.0)
        return Source.of(x.data, axis).cut(request)
    if hasattr(kind, "colnames"):
        return _astropy(x, request)
    if hasattr(kind, "coords"):
        return _xarray(x.squeeze(drop=True), request)
    if hasattr(kind, "iloc") and len(x) > 1:
        return _pandas(x.to_frame("values") if x.ndim == 1 else x, request)
    return Source.of(_samples(x), NO_RATE).cut(request)


def _samples(x: Any) -> Any:
    """A vector of numbers is left as it is, as it may lie in a file and be too long to hold."""
    plain = getattr(x, "ndim", 0) == 1 and getattr(getattr(x, "dtype", None), "kind", "O") in "fiu"
    return x if plain and not hasattr(x, "iloc") else real_values(x)


def _gwpy(x: Any, request: Request) -> Series:
    values, unit = _samples(x.value), str(x.xunit)
    detector = detector_of(str(x.name or "")) or detector_of(str(x.channel or ""))
    try:
        step = x.dx.value
    except (AttributeError, ValueError):  # it calls times irregular that are merely rounded
        series = read_arrays(["times", "values"], [x.xindex.value, values], request, unit)
        return replace(series, detector=detector)
    return Source.of(values, Axis.stepped(step, x.x0.value, unit, "its dt", request), detector).cut(
        request
    )


def _xarray(x: Any, request: Request) -> Series:
    """A DataArray or a Dataset."""
    arrays = {"values": x} if hasattr(x, "ndim") else dict(x.data_vars)
    units = {str(name): unit_of(array) for name, array in arrays.items()}
    notes = {}
    for name, array in arrays.items():
        values, notes[name] = meant(array)
        arrays[name] = array.copy(data=values)
    said = notes.get(request.column, []) if len(notes) != 1 else next(iter(notes.values()))
    if len(x.sizes) != 1 or (hasattr(x, "ndim") and not x.sizes.keys() & x.coords.keys()):
        series = Source.of(real_values(arrays.get("values", x)), NO_RATE).cut(request)
        return replace(series, unit=units.get("values", "")).noting(*said)
    x = arrays["values"].rename("values") if hasattr(x, "ndim") else x.assign(arrays)
    table, (name,) = x.reset_coords(drop=True).to_dataframe(), x.sizes
    return _pandas(table, request, units | {str(name): unit_of(x[name])}).noting(*said)


def _astropy(table: Any, request: Request) -> Series:
    columns, units, unit = {}, {}, ""
    for name in table.colnames:
        column = table[name]
        if hasattr(column, "jd1"):  # a Time, whose differences are exact
            origin = getattr(column[0], "gps", 0.0)
            column, unit = origin + (column - column[0]).sec, "s"
        elif column.dtype.kind not in "fiub" or column.ndim != 1:
            continue
        elif name.lower() in ("t", "time"):
            unit = str(column.unit or "")
        mask = np.broadcast_to(getattr(column, "mask", False), len(table))
        columns[name] = np.where(mask, np.nan, np.asarray(column, float))
        units[name] = str(getattr(column, "unit", None) or "")
    if hasattr(type(table), "flux") and request.column is None:  # lightkurve's
        request = replace(request, column="flux")
    return read_arrays([*columns], [*columns.values()], request, unit, units)


def _pandas(table: Any, request: Request, units: Mapping[str, str] = {}) -> Series:
    """`units` are by the name of a column, or of the index."""
    index = table.index.to_timestamp() if hasattr(table.index, "to_timestamp") else table.index
    if hasattr(index[0], "calendar"):  # cftime's dates, which may be no real ones
        seconds = [(date - index[0]).total_seconds() for date in index]
        table = table.set_axis(seconds).rename_axis("time")
        note = f"Times are seconds since {index[0]}, in the {index[0].calendar} calendar."
        return _pandas(table, request, {**units, "time": "s"}).noting(note)
    if table.shape[1] == 1 and (index.nlevels > 1 or not _holds_times(index) or request.untimed):
        series = Source.of(real_values(_floats(table.iloc[:, 0])), NO_RATE).cut(request)
        return replace(series, unit=units.get(table.columns[0], ""))
    name = "__index_level_0__" if index.name is None else str(index.name)
    if index.nlevels > 1 or not _holds_times(index) or name in table.columns:
        return read_data_frames(iter([table.reset_index(drop=True)]), request, None, units)
    table = table.set_axis(index.rename(name)).reset_index()
    if table.shape[1] == 2 and request.time_column is None:
        request = replace(request, time_column=1)
    return read_data_frames(iter([table]), request, name, units)


def _floats(column: Any) -> Any:
    return column if column.dtype.kind == "c" else column.astype(float)


def _holds_times(index: Any) -> bool:
    """Rather than labels, or the row numbers that pandas gives by default."""
    if index.dtype.kind in "iu":
        return bool(index.name) or not np.array_equal(index, np.arange(len(index)))
    return index.dtype.kind in "Mmf" or is_date(str(index[0]))


def _in_python(message: str) -> str:
    """With keywords for flags. Those about times and columns are `semipsd.read`'s."""
    message = re.sub(r"--(time-column|time-unit|column)", r"semipsd.read's --\1", message)
    return re.sub(r"--([a-z-]+)", lambda flag: flag[1].replace("-", "_"), message)
