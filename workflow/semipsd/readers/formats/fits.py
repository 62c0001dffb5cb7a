"""Light curves in FITS tables, such as Kepler's, TESS's and X-ray telescopes', through astropy.

The keywords and the tables of good times are those of the memo OGIP/93-003.
"""

import gzip
import io
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.optional import format_library
from semipsd.core.series import Series
from semipsd.readers.clock.units import parse_unit
from semipsd.readers.request import Request
from semipsd.readers.tables.columns import choose_column, named_time
from semipsd.readers.tables.kinds import read_arrays
from semipsd.readers.values.checks import check_length

# The first of these is read, unless one is chosen.
BRIGHTNESS = ("PDCSAP_FLUX", "FLUX", "RATE", "COUNTS")
FLAGS = ("QUALITY", "SAP_QUALITY")
SHORT = 0.95  # of the usual step


def read_fits(path: Path, request: Request, is_zipped: bool = False) -> Series:
    fits = format_library("astropy.io.fits", "a FITS file")
    with (gzip.open if is_zipped else open)(path, "rb") as content:
        length = content.seek(0, io.SEEK_END)
    with warnings.catch_warnings(action="ignore"), fits.open(path) as file:
        last = file.fileinfo(len(file) - 1)
        if (promised := last["datLoc"] + file[-1].size) > length:
            raise OSError(f"its header promises {promised:,} bytes")
        tables = [each for each in file if isinstance(each, fits.BinTableHDU | fits.TableHDU)]
        table = next((t for t in tables if named_time(t.columns.names) is not None), None)
        if table is None:
            raise InputError("it has no table with a column of times, so is no light curve")
        if request.whole:
            check_length(table.header["NAXIS2"])
        time, value = _columns(table, request)
        data = table.data
        unit = time.unit or table.header.get("TIMEUNIT", "")
        timed = np.isfinite(data[time.name])  # a cadence that was lost has no time either
        times = np.array(data[time.name][timed], float) + _time_zero(table, unit)
        values = np.array(data[value.name][timed], float)
        if value.null is not None:
            values[values == value.null * (value.bscale or 1) + (value.bzero or 0)] = np.nan

        notes = [f"The column {value.name} was read: --column chooses another."]
        flags = [name for name in FLAGS if name in table.columns.names]
        if count := sum(np.count_nonzero(data[n][np.isfinite(data[value.name])]) for n in flags):
            notes.append(f"The file has quality flags on {count:,} of its values, which were kept.")
        for reason, is_bad in _unobserved(table, tables, timed, times, unit).items():
            if count := np.count_nonzero(is_bad & ~np.isnan(values)):
                values[is_bad] = np.nan
                notes.append(f"{count:,} bins are missing, as {reason}.")

    steps = np.diff(times)
    if steps.size > 1 and 0 < steps[-1] < SHORT * np.quantile(steps[:-1], 0.01):
        times, values = times[:-1], values[:-1]
        notes.append("The last bin is shorter than the others, and was left out.")
    own = replace(request, column=2, time_column=request.time_column if request.untimed else 1)
    series = read_arrays([time.name, value.name], [times, values], own, unit)
    return replace(series, unit=value.unit or "").noting(*notes)


def _columns(table: Any, request: Request) -> tuple[Any, Any]:
    """Return the column of times, and that of the values."""
    data, names = table.data, table.columns.names
    numeric = [i for i, n in enumerate(names) if data[n].ndim == 1 and data[n].dtype.kind in "fiu"]
    wanted = None if request.untimed else request.time_column
    clock = choose_column(names, numeric, wanted or names[named_time(names) or 0], "--time-column")
    usual = next((name for name in BRIGHTNESS if name in map(str.upper, names)), None)
    chosen = choose_column(names, [i for i in numeric if i != clock], request.column or usual)
    return table.columns[clock], table.columns[chosen]


def _time_zero(table: Any, unit: str) -> float:
    """Return what is to be added to this table's times, in this unit."""
    header = table.header
    if "TIMEZERI" in header or "TIMEZERF" in header:
        zero = header.get("TIMEZERI", 0) + header.get("TIMEZERF", 0)
    else:
        zero = header.get("TIMEZERO", 0)
    return float(zero) * _factor(header.get("TIMEUNIT"), unit)


def _factor(unit: str | None, other: str) -> float:
    """Return what converts times from one unit to the other. Unknown ones are taken as alike."""
    old, new = parse_unit(unit or ""), parse_unit(other)
    return old.size / new.size if old and new and new.size else 1.0


def _unobserved(
    table: Any, tables: list[Any], timed: Array, times: Array, unit: str
) -> dict[str, Array]:
    """Return the bins that hold no observation, by the reason. A bin is judged at its middle."""
    found = {}
    if "FRACEXP" in map(str.upper, table.columns.names):
        found["their FRACEXP is 0"] = np.ravel(table.data["FRACEXP"][timed] == 0)
    good = next((each for each in tables if "GTI" in each.name and len(each.data)), None)
    if good is None or times.size < 2:
        return found
    own = good.columns["START"].unit or good.header.get("TIMEUNIT")
    starts, stops = (
        np.sort(good.data[end].astype(float)) * _factor(own, unit) + _time_zero(good, unit)
        for end in ("START", "STOP")
    )
    middles = times + (0.5 - table.header.get("TIMEPIXR", 0.5)) * np.median(np.diff(times))
    is_outside = starts.searchsorted(middles, "right") <= stops.searchsorted(middles, "right")
    # Good times that hold no bin at all are on another clock, as after a barycentric correction.
    if not is_outside.all():
        found[f"they lie outside the good times of the table {good.name}"] = is_outside
    return found
