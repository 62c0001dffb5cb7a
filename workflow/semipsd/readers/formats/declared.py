"""What an array's attributes say of its values, by the CF conventions and by NWB's."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from semipsd.core.arrays import Array

# Attributes by which a format's reader passes on what the file's structure says of an array.
NETCDF = "semipsd: netcdf"  # It is a NetCDF variable.
CLOCK = "semipsd: clock"  # Time runs along its first axis. The array of times is named, if any.
AUXILIARY = "semipsd: auxiliary"  # It describes or repeats others, so is read only by name.
TIME_ZERO = "semipsd: time zero"  # The moment at which its time is 0, in seconds since 1970.

# What NetCDF leaves where nothing was written, by type. Bytes have too few values to spare one.
NEVER_WRITTEN = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
RANGE = ("valid_range", "valid_min", "valid_max")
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


def is_time(array: Any) -> bool:
    """Return whether it is a time coordinate, by section 4.4 of the CF conventions."""
    said = [text(attribute(array, key)) for key in ("axis", "standard_name", "units")]
    return said[0] == "T" or said[1] == "time" or bool(re.match(r"\w+ since -?\d", said[2]))


class Unpacked:
    """An array's values as they were meant, with NaN for those that are declared missing.

    It can be sliced without reading the rest. The masks apply to the numbers as they are stored.
    But a range in floats for packed integers is one of the values, as NetCDF-Java takes it.
    """

    def __init__(self, array: Any) -> None:
        self.array = array
        known = getattr(array, "attrs", {})

        def numbers(*names: str) -> list[float]:
            found = (np.ravel(known[name]) for name in names if _has(known, name))
            return [float(x) for each in found if each.dtype.kind in "fiu" for x in each]

        self.fills = [x for x in numbers("_FillValue", "missing_value") if not np.isnan(x)]
        self.low = [*numbers("valid_range", "valid_min"), -np.inf][0]
        self.high = [np.inf, *numbers("valid_max", "valid_range")][-1]
        self.scale = [*numbers("scale_factor", "conversion"), 1.0][0]
        # On its own, "offset" could mean anything, such as a place in a file.
        offsets = numbers("add_offset", "offset" if "conversion" in known else "add_offset")
        self.offset = [*offsets, 0.0][0]
        self.is_packed = (self.scale, self.offset) != (1, 0)

        kind = array.dtype.kind
        self.is_unsigned = kind == "i" and text(attribute(array, "_Unsigned")).lower() == "true"
        has_floats = isinstance(attribute(array, *RANGE), np.floating)
        self.limits_values = self.is_packed and kind in "iu" and has_floats
        self.unwritten = np.nan
        if NETCDF in known and (kind == "f" or not ("_FillValue" in known or self.is_unsigned)):
            self.unwritten = NEVER_WRITTEN.get(array.dtype.str[1:], np.nan)
        self.has_unwritten = False  # among the values that have been read

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, which: Any) -> Array:
        stored = np.asarray(self.array[which])
        is_plain = not (self._changes() or self.is_unsigned) and np.isnan(self.unwritten)
        if stored.dtype.kind not in "fiu" or is_plain:
            return stored
        numbers = stored.astype(float)
        precision = self.array.dtype if self.array.dtype.kind == "f" else float
        with np.errstate(over="ignore"):
            *fills, unwritten = np.array([*self.fills, self.unwritten]).astype(precision)
            limits = np.array([self.low, self.high]).astype(precision)
        is_unwritten = numbers == unwritten
        self.has_unwritten |= bool(is_unwritten.any())
        if self.is_unsigned:
            numbers, fills = self._unsigned(numbers), [*self._unsigned(np.array(fills))]
            limits = limits if self.limits_values else self._unsigned(limits)
        if self.limits_values:  # Packing rounds a value by up to half a step.
            limits = np.sort((limits - self.offset) / self.scale) + np.array([-0.5, 0.5])
        is_outside = (numbers < limits[0]) | (numbers > limits[1])
        is_missing = is_unwritten | is_outside | np.isin(numbers, fills)
        return np.where(is_missing, np.nan, numbers * self.scale + self.offset)

    @property
    def notes(self) -> list[str]:
        said = "; ".join(self._changes())
        return [f"The file says of its values that {said}."] if said else []

    def _unsigned(self, numbers: Array) -> Array:
        return numbers + (numbers < 0) * 2.0 ** (8 * self.array.dtype.itemsize)

    def _changes(self) -> list[str]:
        said = []
        if self.is_packed:
            said.append(
                f"they are {self.scale:.7g} times the stored numbers, plus {self.offset:.7g}"
            )
        if marks := dict.fromkeys(self.fills + [self.unwritten] * self.has_unwritten):
            said.append(f"{' or '.join(f'{x:.7g}' for x in marks)} marks a missing one")
        if np.isfinite([self.low, self.high]).any():
            which = "those" if self.limits_values else "stored numbers"
            said.append(f"only {which} from {self.low:.7g} to {self.high:.7g} are valid")
        return said


def _has(attributes: Mapping[str, Any], name: str) -> bool:
    return name in attributes and bool(np.size(attributes[name]))
