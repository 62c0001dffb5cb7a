"""One `read_series` for every format, which is known by its first bytes and not by its name."""

import re
import warnings
from collections.abc import Iterator
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.files import reading
from semipsd.core.series import Series
from semipsd.readers import cells, rows
from semipsd.readers.columns import choose_column
from semipsd.readers.detectors import detector_of
from semipsd.readers.frames import read_frames
from semipsd.readers.source import Request, Source
from semipsd.readers.text import open_text


def read_series(path: str | PathLike, request: Request) -> Series:
    path = Path(path)
    with reading(path):
        with path.open("rb") as file:
            head = file.read(8)
        for magic, reader in FORMATS.items():
            if head.startswith(magic):
                return reader(path, request)
        return _text(path, request)


def _hdf5(path: Path, request: Request) -> Series:
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        found: dict[str, Any] = {}
        file.visititems(lambda name, item: found.update({name: item}) if _is_series(item) else None)
        if "strain/Strain" in found and request.channel not in found:  # GWOSC's layout
            dataset = found["strain/Strain"]
            name = file["meta/Detector"][()] if "meta/Detector" in file else b"GW"
            detector = name.decode() if isinstance(name, bytes) else str(name)
            if request.channel and request.channel.partition(":")[0] != detector:
                raise InputError(
                    f"--channel is {request.channel}, but the file holds {detector}'s strain"
                )
        else:
            if request.channel not in found and (request.channel or len(found) != 1):
                raise InputError(
                    f"choose a series with --channel, from: {', '.join(found) or 'none'}"
                )
            dataset = found[request.channel or next(iter(found))]
            detector = detector_of(str(dataset.attrs.get("name", dataset.name[1:])))

        def attribute(*names: str) -> float | None:
            return next(
                (float(dataset.attrs[name]) for name in names if name in dataset.attrs), None
            )

        step, start = (
            attribute("Xspacing", "dx", "delta_t"),
            attribute("Xstart", "x0", "start_time"),
        )
        return Source.of(dataset, step and 1 / step, start or 0.0, detector).cut(request)


def _is_series(item: Any) -> bool:
    return getattr(item, "ndim", 0) == 1 and item.dtype.kind in "fiuc"


def _npy(path: Path, request: Request) -> Series:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        if "object" in str(error).lower():
            raise InputError(
                "it holds Python objects, which are never unpickled: save numbers"
            ) from None
        raise
    if array.dtype.kind not in "fiub" or array.ndim not in (1, 2):
        raise InputError(
            f"it holds {array.dtype} in shape {array.shape}, but a series is real numbers"
        )
    if array.ndim == 2 and min(array.shape) > 1:
        return rows.read_array_table(array, request)
    return Source.of(array.reshape(-1)).cut(request)


def _wav(path: Path, request: Request) -> Series:
    from scipy.io import wavfile

    with warnings.catch_warnings(action="ignore"):
        warnings.filterwarnings("error", "Reached EOF")
        try:
            rate, samples = wavfile.read(path, mmap=True)
        except ValueError as error:
            if "container size" not in str(error):
                raise
            rate, samples = wavfile.read(path)  # 24-bit samples cannot be mapped
            samples >>= 8
    if samples.ndim == 2:
        channels = list(range(samples.shape[1]))
        samples = samples[
            :, choose_column([""] * len(channels), channels, request.column or request.channel)
        ]
    return Source.of(samples, float(rate)).cut(request)


def _text(path: Path, request: Request) -> Series:
    with open_text(path) as file:
        header = "".join(line for line in islice(file, 20) if line.lstrip().startswith("#"))
    rate = re.search(r"([\d.]+) samples per second", header)
    span = re.search(r"starting GPS ([\d.]+) duration ([\d.]+)", header)
    if not (rate and span):
        return rows.read_text_table(path, request)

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
    return Source(size, blocks, float(rate[1]), float(span[1]), named[1] if named else "GW").cut(
        request
    )


def _archive(path: Path, request: Request) -> Series:
    raise InputError("zip archives, such as .xlsx and .npz, are not read: save as CSV or .npy")


FORMATS = {
    b"\x89HDF": _hdf5,
    b"IGWD": read_frames,
    b"\x93NUMPY": _npy,
    b"PAR1": rows.read_parquet_table,
    b"RIFF": _wav,
    b"RIFX": _wav,
    b"RF64": _wav,
    b"PK\x03\x04": _archive,
}
