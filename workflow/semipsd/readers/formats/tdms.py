"""National Instruments' TDMS files, through npTDMS, which applies their scaling."""

from pathlib import Path
from typing import Any

import numpy as np

from semipsd.core.optional import format_library
from semipsd.core.series import Series
from semipsd.readers.clock.units import SECOND, parse_unit
from semipsd.readers.formats.declared import TIME_ZERO
from semipsd.readers.formats.named import read_named
from semipsd.readers.formats.stored import Stored
from semipsd.readers.request import Request

PROPERTIES = {
    "wf_increment": "dt",
    "wf_start_offset": "t0",
    "wf_xunit_string": "xunit",
    "unit_string": "units",
}
UNIX = np.datetime64("1970-01-01")  # LabVIEW counts from 1904, so earlier times are relative ones.
ONE_SECOND = np.timedelta64(1, "s")


def read_tdms(path: Path, request: Request) -> Series:
    with format_library("nptdms", "a TDMS file").TdmsFile.open(path) as file:
        if file.file_status.incomplete_final_segment:
            raise OSError("its last segment is not whole")
        channels = [each for group in file.groups() for each in group.channels()]
        starts = [start for start in map(_start_of, channels) if start is not None]
        arrays = {f"{each.group_name}/{each.name}": _stored(each, starts) for each in channels}
        return read_named(arrays, request)


def _start_of(channel: Any) -> np.datetime64 | None:
    start = channel.properties.get("wf_start_time")
    return (
        start if isinstance(start, np.datetime64) and "wf_increment" in channel.properties else None
    )


def _stored(channel: Any, starts: list[np.datetime64]) -> Stored:
    """Times count from the start of the earliest channel."""
    said = {PROPERTIES.get(key, key): value for key, value in channel.properties.items()}
    if (start := _start_of(channel)) is not None:
        earliest = min(each for each in starts if (each > UNIX) == (start > UNIX))
        unit = parse_unit(str(said.get("xunit", ""))) or SECOND
        said["t0"] = said.get("t0", 0) + (start - earliest) / ONE_SECOND / (unit.size or 1)
        if start > UNIX:
            said[TIME_ZERO] = (earliest - UNIX) / ONE_SECOND
    return Stored((len(channel),), channel.dtype, channel.__getitem__, said)
