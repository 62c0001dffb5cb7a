"""The European Data Format and its 24-bit form, BDF, through edfio.

edfio would load a BDF file whole, so it is given the header with a few records at a time.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC
from pathlib import Path
from typing import Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.optional import format_library
from semipsd.core.series import Series
from semipsd.readers.clock.timing import Axis
from semipsd.readers.formats.stored import vector
from semipsd.readers.request import Request
from semipsd.readers.source import Source
from semipsd.readers.tables.columns import choose_channel

# The fields of the header, which has a block for the file and then one for each signal.
BLOCK = 256
DATE_AND_TIME = slice(168, 184)
KIND = slice(192, 197)
RECORDS = slice(236, 244)  # which is −1 while recording
SIGNALS = slice(252, 256)
SAMPLE_COUNTS = 216  # the bytes for each signal that come before these
PART = 2**23  # bytes


class _File:
    def __init__(self, path: Path) -> None:
        edfio = format_library("edfio", "an EDF or BDF file")
        with path.open("rb") as file:
            header = bytearray(file.read(BLOCK))
            signals = int(header[SIGNALS])
            header += file.read(BLOCK * signals)
        header[DATE_AND_TIME] = re.sub(rb"[-:/]", b".", header[DATE_AND_TIME])
        counts = re.findall(rb".{8}", header[BLOCK + SAMPLE_COUNTS * signals :], re.S)[:signals]
        is_bdf = header[0] == 255
        self.path = path
        self.header = bytes(header)
        self.parse = edfio.read_bdf if is_bdf else edfio.read_edf
        self.record_size = sum(map(int, counts)) * (3 if is_bdf else 2)
        self.records = (path.stat().st_size - len(header)) // self.record_size
        if self.records < max(int(header[RECORDS]), 1):
            raise OSError(f"its header promises {max(int(header[RECORDS]), 1)} records")

    def part(self, first: int, stop: int) -> Any:
        """Return these records as a recording of their own."""
        with self.path.open("rb") as file:
            file.seek(len(self.header) + first * self.record_size)
            content = self.header + file.read((stop - first) * self.record_size)
        with warnings.catch_warnings(action="ignore"):  # It mends the count of records.
            return self.parse(content, header_encoding="latin-1")

    def parts(self, first: int, stop: int) -> Iterator[Any]:
        """Each also has the record after it, so that a pause between two parts shows."""
        step = max(PART // self.record_size, 1)
        for low in range(first, stop, step):
            part = self.part(low, min(low + step + 1, stop))
            if not part.is_continuous:
                raise InputError("the recording was paused (EDF+D): save one unbroken part of it")
            yield part


def read_edf(path: Path, request: Request) -> Series:
    file = _File(path)
    opening = file.part(0, 1)
    time_zero = None
    with warnings.catch_warnings(action="ignore"), suppress(ValueError):  # It may be withheld.
        time_zero = opening.startdatetime.replace(tzinfo=UTC).timestamp()
    if file.header[KIND].endswith(b"+D"):  # A pause before the stretch would shift its times.
        all(file.parts(0, file.records))
    chosen = choose_channel(opening.labels, request)
    signal = opening.signals[chosen]
    each = signal.samples_per_data_record

    def read(wanted: slice) -> Array:
        first, stop = wanted.start // each, -(-wanted.stop // each)
        head, *rest = (part.signals[chosen].data for part in file.parts(first, stop))
        values = np.concatenate([head, *(part[each:] for part in rest)])
        return values[wanted.start - first * each : wanted.stop - first * each]

    axis = Axis(signal.sampling_frequency, time_zero=time_zero)
    series = Source.of(vector(file.records * each, read), axis).cut(request)
    return replace(series, unit=signal.physical_dimension)
