"""What xarray's objects declare: which way time runs, and which values are missing."""

from typing import Any

import numpy as np

from semipsd.readers.formats.declared import NETCDF, RANGE, Unpacked, is_time
from semipsd.readers.formats.stored import Stored
from semipsd.readers.tables.columns import is_time_name

PACKING = ("scale_factor", "add_offset", "_Unsigned", "_FillValue")  # which xarray undoes


def meant(array: Any) -> tuple[Any, list[str]]:
    """Return a DataArray's values with NaN for those that are declared missing, and notes.

    xarray applies neither a valid range nor a default fill value. Both hold only for the values
    that came from the file. Arithmetic drops an array's `encoding`, but keeps its attributes and
    its coordinates' encoding.
    """
    values, encoding = array.values, array.encoding
    if values.dtype.kind not in "fiu":
        return values, []
    if "dtype" not in encoding:
        is_derived = any("dtype" in each.encoding for each in array.coords.values())
        said = {key: own for key, own in array.attrs.items() if not (is_derived and key in RANGE)}
        unpacked = Unpacked(Stored(values.shape, values.dtype, values.__getitem__, said))
        ignored = "Its valid range was not applied, as these values are not straight from a file."
        return unpacked[...], unpacked.notes + [ignored] * (len(said) < len(array.attrs))

    undone = {key: encoding[key] for key in PACKING if key in encoding}
    numbers = values
    dtype = np.dtype(encoding["dtype"])
    is_unpacked = bool(undone.keys() & {"scale_factor", "add_offset"})
    if is_unpacked:
        numbers = (values - float(undone.get("add_offset", 0))) / undone.get("scale_factor", 1)
        numbers = numbers if dtype.kind == "f" else numbers.round()
    said = array.attrs | undone | {NETCDF: True}
    unpacked = Unpacked(Stored(values.shape, dtype, numbers.__getitem__, said))
    if is_unpacked and dtype.kind == "f":  # They do not come back exactly.
        for mark in (unpacked.low, unpacked.high, unpacked.unwritten):
            numbers[np.isclose(numbers, mark, atol=0)] = mark
    found = unpacked[...]
    is_missing = np.isnan(found)
    notes = unpacked.notes if np.any(is_missing & ~np.isnan(values)) else []
    return np.where(is_missing, np.nan, values) if is_unpacked else found, notes


def as_table(x: Any) -> Any:
    """Return a DataArray of several series as a Dataset of them. Other tables stay as they are."""
    if not (hasattr(x, "coords") and hasattr(x, "ndim")) or (x := x.squeeze(drop=True)).ndim != 2:
        return x
    import xarray

    timed = [name for name in x.dims if _holds_times(x[name])]
    (other,) = {*x.dims} - {(timed or x.dims)[0]}
    labels = x[other].values.tolist()
    names = [
        str(label) if labels.count(label) == 1 else f"{label} ({at})"
        for at, label in enumerate(labels, 1)
    ]
    return xarray.Dataset({name: x.isel({other: at}, drop=True) for at, name in enumerate(names)})


def _holds_times(coordinate: Any) -> bool:
    is_dated = coordinate.dtype.kind in "Mm" or hasattr(coordinate.values[0], "calendar")
    return is_dated or is_time(coordinate) or is_time_name(str(coordinate.name))
