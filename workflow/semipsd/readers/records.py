"""Data that are to be pooled, as records: epochs, or long recordings that are read in blocks."""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from semipsd.core.checks import number
from semipsd.core.errors import InputError, TooLongError, about
from semipsd.core.series import Series
from semipsd.core.settings import (
    MAX_CHANNELS,
    MIN_SAMPLES,
    Settings,
    check_channel_count,
    fields_of,
)
from semipsd.readers.channels import channels_in, members_of, named
from semipsd.readers.files import read_series
from semipsd.readers.objects import read_object
from semipsd.readers.request import Request
from semipsd.readers.values.matrices import Epochs, time_runs_down

BLOCK = 2**22  # samples

Read = Callable[[Request], Series]
Files = Sequence[tuple[str | PathLike, Request]]


@dataclass(frozen=True)
class Record:
    """One channel's recording on one clock, which may have gaps."""

    name: str  # such as "epoch 3", or a file's. A lone record has none
    blocks: Callable[[], Iterator[Series]]  # consecutive ones. None at all if it is too short

    @classmethod
    def of(cls, series: Series, name: str = "") -> "Record":
        return cls(name, lambda: iter([series]))


Records = dict[str, list[Record]]  # by channel


def file_of(options: Mapping[str, Any]) -> tuple[str, Request]:
    """From a row of a sample sheet."""
    return options["file"], Request(**fields_of(Request, options))


def read_records(
    files: Files, epoch_length: float | None, among_others: bool = False
) -> list[Record]:
    """Of one channel. They are named after their files, if there are several."""
    names = [Path(path).name * (among_others or len(files) > 1) for path, _ in files]
    return [
        record
        for name, (path, request) in zip(names, files, strict=True)
        for record in _records(partial(read_series, path), request, epoch_length, name)
    ]


def read_channel_records(files: Files, epoch_length: float | None) -> Records:
    """Series of one name are the records of one channel, unless that leaves only one."""
    found, by_name = [], defaultdict[str, list](list)
    for path, request in files:
        for name, own, _ in channels_in(path, opening_of(request, epoch_length)):
            found.append((name, [(path, replace(own, duration=request.duration))]))
            by_name[name] += found[-1][1]
    channels = by_name if len(by_name) > 1 else named(found)
    check_channel_count([*channels])
    return {name: read_records(own, epoch_length) for name, own in channels.items()}


def opening_of(request: Request, epoch_length: float | None) -> Request:
    """Return the request for enough of a record to tell what it holds."""
    return replace(request, duration=epoch_length or request.duration, piece=True)


def as_records(
    x: Any, sample_rate: float | None, start: float | None, settings: Settings
) -> list[Record]:
    """From one series, a matrix with an epoch in each row, a table, or a list of series."""
    if isinstance(x, list) and x and isinstance(x[0], Record):
        return x
    if isinstance(x, Epochs):
        return [Record.of(each, f"epoch {name}") for name, each in x.each()]
    request, records = _request(sample_rate, settings), []
    if (parts := _parts(x)) is None:
        records = _records(partial(read_object, x), request, settings.epoch_length, "")
    for at, part in enumerate(() if parts is None else parts, 1):
        with about(name := f"epoch {at}"):
            if hasattr(part, "__len__") and len(part) < MIN_SAMPLES:
                records.append(Record(name, lambda: iter(())))
            else:
                records += _records(
                    partial(read_object, part), request, settings.epoch_length, name
                )
    if start is None:
        return records
    clock: dict[str, Any] = {"start": number("start", start, unit="s"), "time_zero": None}
    return [
        Record(each.name, lambda own=each: (replace(block, **clock) for block in own.blocks()))  # type: ignore[misc]
        for each in records
    ]


def as_channel_records(
    x: Any, sample_rate: float | None, start: float | None, settings: Settings
) -> Records:
    """From what `as_channels` takes, an array of (epochs, samples, channels), or a list."""
    request = _request(sample_rate, settings)
    if settings.epochs and _lists_epochs(x):
        each = [members_of(epoch, request) for epoch in x]
        if any(members.keys() != each[0].keys() for members in each):
            raise InputError(f"every epoch must have the first one's channels, {[*each[0]]}")
        x = {name: [members[name] for members in each] for name in each[0]}
    elif settings.epochs and isinstance(x, np.ndarray):
        raise InputError(f"expected (epochs, samples, channels), but got the shape {x.shape}")
    records = {}
    for name, own in members_of(x, request).items():
        with about(f"channel {name}"):
            records[name] = as_records(own, sample_rate, start, settings)
    return records


def _request(sample_rate: float | None, settings: Settings) -> Request:
    return Request(
        sample_rate, missing=settings.missing, gaps=settings.gaps, epochs=settings.epochs
    )


def _lists_epochs(x: Any) -> bool:
    """Rather than channels, each with its epochs."""
    if isinstance(x, Mapping) or not (isinstance(x, list | tuple) or getattr(x, "ndim", 0) == 3):
        return False
    first = x[0] if len(x) else ()
    if isinstance(first, Mapping) or hasattr(first, "columns"):
        return True
    shape = getattr(first, "shape", (len(first), MIN_SAMPLES))
    if len(shape) == 2 and min(shape) > MAX_CHANNELS and not isinstance(x, list | tuple):
        check_channel_count(range(1, shape[1] + 1))
    return len(shape) == 2 and min(shape) <= MAX_CHANNELS


def _parts(x: Any) -> Sequence[Any] | None:
    """The epochs of a collection or a matrix. None for anything else."""
    if hasattr(x, "traces") or (isinstance(x, list | tuple) and x and not np.isscalar(x[0])):
        return x
    if getattr(x, "ndim", 0) != 2 or hasattr(x, "columns") or min(x.shape) == 1:
        return None
    if "time" in getattr(x, "dims", ()):  # xarray
        return x.transpose(..., "time")
    if x.dtype.kind in "fiu" and time_runs_down(np.asarray(x[: 2**16])):
        raise InputError(
            f"epochs are the rows, but in this array of shape {x.shape} time seems to run down the "
            "columns: pass x.T. If the rows are epochs all the same, pass list(x)"
        )
    return x


def _records(read: Read, request: Request, epoch_length: float | None, name: str) -> list[Record]:
    request = replace(request, piece=True)
    if epoch_length and not request.epochs:
        return [Record(name, partial(_blocks, read, request, epoch_length))]
    try:
        series = read(request)
    except TooLongError:
        if not epoch_length:
            raise
        return _records(read, replace(request, epochs=False), epoch_length, name)
    if not isinstance(series, Epochs):
        return [Record.of(series, name)]
    return [
        Record.of(each, f"epoch {own}" + (f" of {name}" if name else ""))
        for own, each in series.each()
    ]


def _blocks(read: Read, request: Request, epoch_length: float) -> Iterator[Series]:
    """Whole if it can be. Otherwise the file is opened anew for each, which frees the last."""
    try:
        yield read(request)
        return
    except TooLongError:
        first = read(replace(request, duration=epoch_length))
    rate, done, overlap = first.sample_rate, 0, 0
    wanted = round(request.duration * rate) if request.duration else sys.maxsize
    while done < wanted:
        # A block begins within the last, so it is never empty or too short.
        count, start = min(BLOCK, wanted - done) + overlap, first.start + (done - overlap) / rate
        block = read(replace(request, start=start, duration=count / rate))
        yield block.excerpt(overlap, len(block))
        if len(block) < count:
            return
        done, overlap = done + count - overlap, MIN_SAMPLES
