"""What an array's attributes say of its values, by the CF conventions and by NWB's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from semipsd.core.arrays import Array

NEVER_WRITTEN = 9.969209968386869e36  # NetCDF's fill value for floats, where none is declared
NETCDF_3 = "version_byte"  # an attribute by which its reader marks such a file's arrays
REAL_CALENDARS = ("", "standard", "gregorian", "proleptic_gregorian")


def attribute(array: Any, *names: str) -> Any:
    known = getattr(array, "attrs", {})
    return next((np.ravel(known[name])[0] for name in names if _has(known, name)), None)


def text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)


def unit_of(array: Any) -> str:
    """Times in a model's calendar, such as one of 360 days, have no real dates."""
    unit = text(attribute(array, "units", "unit")).strip()
    real = text(attribute(array, "calendar")).lower() in REAL_CALENDARS
    return "" if unit == "1" else unit if real else unit.partition(" since ")[0]


class Unpacked:
    """An array's values as they were meant, with NaN for those that are declared missing.

    It can be sliced without reading the rest. The masks apply to the numbers as they are stored.
    """

    def __init__(self, array: Any) -> None:
        self.array, known = array, getattr(array, "attrs", {})

        def numbers(*names: str) -> list[float]:
            found = (np.ravel(known[name]) for name in names if _has(known, name))
            return [float(x) for each in found if each.dtype.kind in "fiu" for x in each]

        self.fills = [x for x in numbers("_FillValue", "missing_value") if not np.isnan(x)]
        self.low = [*numbers("valid_range", "valid_min"), -np.inf][0]
        self.high = [np.inf, *numbers("valid_max", "valid_range")][-1]
        self.scale = [*numbers("scale_factor", "conversion"), 1.0][0]
        # On its own, "offset" could mean anything, such as a place in a file.
        self.offset = [*numbers("add_offset", *(["offset"] if "conversion" in known else [])), 0.0][
            0
        ]
        self.unsigned = array.dtype.kind == "i" and text(attribute(array, "_Unsigned")) == "true"
        self.netcdf = "DIMENSION_LIST" in known or NETCDF_3 in known
        self.changes = self._changes()

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, which: Any) -> Array:
        stored = np.asarray(self.array[which])
        if stored.dtype.kind not in "fiu" or not (self.changes or self.unsigned or self.netcdf):
            return stored
        values, limits = stored.astype(float), np.array([self.low, self.high])
        fills = np.array([*self.fills, *[NEVER_WRITTEN] * self.netcdf])
        missing = np.isin(values, fills.astype(stored.dtype) if stored.dtype.kind == "f" else fills)
        if self.unsigned:
            values, limits = (x + (x < 0) * 2.0 ** (8 * stored.itemsize) for x in (values, limits))
        missing |= (values < limits[0]) | (values > limits[1])
        return np.where(missing, np.nan, values * self.scale + self.offset)

    @property
    def notes(self) -> list[str]:
        said = "; ".join(self.changes)
        return [f"The file says of its values that {said}."] if said else []

    def _changes(self) -> list[str]:
        said = []
        if (self.scale, self.offset) != (1, 0):
            said.append(
                f"they are {self.scale:.7g} times the stored numbers, plus {self.offset:.7g}"
            )
        if self.fills:
            said.append(
                f"{' or '.join(f'{x:.7g}' for x in dict.fromkeys(self.fills))} marks a missing one"
            )
        if np.isfinite([self.low, self.high]).any():
            said.append(f"only stored numbers from {self.low:.7g} to {self.high:.7g} are valid")
        return said


def _has(attributes: Mapping[str, Any], name: str) -> bool:
    return name in attributes and bool(np.size(attributes[name]))
