"""One `read_series` for every format, which is known by its first bytes and not by its name."""

import gzip
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from os import PathLike
from pathlib import Path

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.files import reading
from semipsd.core.series import Series
from semipsd.readers.clock.timing import Axis
from semipsd.readers.formats import containers, netcdf
from semipsd.readers.formats.audio import read_audio
from semipsd.readers.formats.detectors import from_gwosc
from semipsd.readers.formats.edf import read_edf
from semipsd.readers.formats.fits import read_fits
from semipsd.readers.formats.frames import read_frames
from semipsd.readers.formats.seismic import read_seismic
from semipsd.readers.formats.tdms import read_tdms
from semipsd.readers.request import Request
from semipsd.readers.source import Source
from semipsd.readers.tables import cells, kinds
from semipsd.readers.tables.parquet import read_parquet_table
from semipsd.readers.tables.text import open_text

HEAD = 512  # bytes, by which a format is known


def read_series(path: str | PathLike, request: Request) -> Series:
    path = Path(path)
    with reading(path):
        if containers.is_hdf5(path):
            return containers.read_hdf5(path, request)
        with path.open("rb") as file:
            head = file.read(HEAD)
        return _reader_for(head)(path, request)


def _reader_for(head: bytes) -> Callable[[Path, Request], Series]:
    return next((reader for magic, reader in FORMATS.items() if re.match(magic, head, re.S)), _text)


def _gzipped(path: Path, request: Request) -> Series:
    with gzip.open(path) as file:
        head = file.read(HEAD)
    if (reader := _reader_for(head)) is read_fits:
        return read_fits(path, request, is_zipped=True)
    if reader is not _text or head.startswith(containers.HDF5):
        raise InputError("only text and FITS are read through gzip: unpack it first")
    return _text(path, request)


def _text(path: Path, request: Request) -> Series:
    with open_text(path) as file:
        header = "".join(line for line in islice(file, 20) if line.lstrip().startswith("#"))
    rate = re.search(r"([\d.]+) samples per second", header)
    span = re.search(r"starting GPS ([\d.]+) duration ([\d.]+)", header)
    if not (rate and span):
        return kinds.read_text_table(path, request)

    size = round(float(span[2]) * float(rate[1]))  # GWOSC's text format

    def blocks(low: int, high: int) -> Iterator[Array]:
        with open_text(path) as file:
            lines = islice((line for line in file if line.strip() and "#" not in line), low, high)
            while block := [line.strip() for line in islice(lines, 2**16)]:
                if low + len(block) == high < size and not file.readline():
                    break  # the last number may have lost its end
                yield cells.numbers(block, lambda row, low=low: f"sample {low + row + 1}")  # type: ignore[misc]
                low += len(block)
        if low < high:
            raise InputError(f"it is cut off: its header promises {size:,} samples")

    named = re.search(r" for ([A-Z]\d)\b", header)
    axis = Axis(float(rate[1]), float(span[1]))
    return from_gwosc(Source(size, blocks, axis, named[1] if named else "GW").cut(request))


def _archive(path: Path, request: Request) -> Series:
    with zipfile.ZipFile(path) as archive:
        arrays = all(name.endswith(".npy") for name in archive.namelist())
    return (containers.read_numpy if arrays else kinds.read_text_table)(path, request)


FORMATS: dict[bytes, Callable[[Path, Request], Series]] = {
    rb"IGWD": read_frames,
    rb"\x93NUMPY": containers.read_numpy,
    rb"MATLAB 5": containers.read_matlab,
    rb"CDF[\x01\x02]": netcdf.read_classic,
    rb"CDF\x05": netcdf.read_cdf5,
    rb"\x1f\x8b": _gzipped,
    rb"PAR1": read_parquet_table,
    rb"(RIF[FX]|RF64)....WAVE|fLaC|FORM....AIF": read_audio,
    rb"PK\x03\x04": _archive,
    rb"\xd0\xcf\x11\xe0": kinds.read_text_table,  # an old workbook
    rb"(0 {7}|\xffBIOSEMI).{160}(\d\d[-.:/]\d\d[-.:/]\d\d){2}": read_edf,
    rb"SIMPLE  =": read_fits,
    rb"TDSm": read_tdms,
    rb"[\d \0]{6}[DRQM][ \0].{12}(\x07.|.\x07|\x08.|.\x08)": partial(
        read_seismic, "MSEED"
    ),  # a year
    rb"\d{6}V 0(05|08|10)": partial(read_seismic, "MSEED"),  # full SEED's first blockette
    rb".{304}(\x06\0{3}|\0{3}\x06)": partial(read_seismic, "SAC"),  # its header's version
}
