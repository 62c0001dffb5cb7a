"""Light curves in FITS tables, such as Kepler's, TESS's and X-ray telescopes', through astropy."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from semipsd.core.errors import InputError
from semipsd.core.optional import format_library
from semipsd.core.series import Series
from semipsd.readers.request import Request
from semipsd.readers.tables.columns import choose_column, named_time
from semipsd.readers.tables.kinds import read_arrays
from semipsd.readers.values.checks import check_length

BRIGHTNESS = ("PDCSAP_FLUX", "FLUX", "RATE")  # the first of these is read, unless one is chosen
FLAGS = ("QUALITY", "SAP_QUALITY")


def read_fits(path: Path, request: Request) -> Series:
    fits = format_library("astropy.io.fits", "a FITS file")
    with warnings.catch_warnings(action="ignore"), fits.open(path) as file:
        last = file.fileinfo(len(file) - 1)
        if (promised := last["datLoc"] + file[-1].size) > path.stat().st_size:
            raise OSError(f"its header promises {promised:,} bytes")
        tables = (each for each in file if isinstance(each, fits.BinTableHDU | fits.TableHDU))
        if (
            table := next((t for t in tables if named_time(t.columns.names) is not None), None)
        ) is None:
            raise InputError("it has no table with a column of times, so is no light curve")
        if request.whole:
            check_length(table.header["NAXIS2"])
        data, names = table.data, table.columns.names
        numeric = [
            i for i, n in enumerate(names) if data[n].ndim == 1 and data[n].dtype.kind in "fiu"
        ]
        wanted = None if request.untimed else request.time_column
        clock = choose_column(
            names, numeric, wanted or names[named_time(names) or 0], "--time-column"
        )
        usual = next((name for name in BRIGHTNESS if name in names), None)
        chosen = choose_column(names, [i for i in numeric if i != clock], request.column or usual)
        time, value = table.columns[clock], table.columns[chosen]

        timed = np.isfinite(data[time.name])  # a cadence that was lost has no time either
        columns = [np.array(data[each.name][timed], float) for each in (time, value)]
        if value.null is not None:
            columns[1][columns[1] == value.null * (value.bscale or 1) + (value.bzero or 0)] = np.nan
        flagged = sum(
            np.count_nonzero(data[n][np.isfinite(data[value.name])]) for n in FLAGS if n in names
        )
        unit = time.unit or table.header.get("TIMEUNIT", "")

    own = replace(request, column=2, time_column=request.time_column if request.untimed else 1)
    series = read_arrays([time.name, value.name], columns, own, unit)
    note = f"The column {value.name} was read: --column chooses another."
    kept = f"The file has quality flags on {flagged:,} of its values, which were kept."
    return replace(series, unit=value.unit or "").noting(note, *([kept] if flagged else []))
