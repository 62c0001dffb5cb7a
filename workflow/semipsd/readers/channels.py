"""Several series at once, each with a name: from files, tables, arrays and collections."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from semipsd.core.errors import InputError, about
from semipsd.core.series import Series
from semipsd.core.settings import MAX_CHANNELS, MIN_SAMPLES, Settings, check_channel_count
from semipsd.readers import mne
from semipsd.readers.files import read_series
from semipsd.readers.objects import as_series, read_object
from semipsd.readers.request import Request
from semipsd.readers.tables.columns import SeveralSeriesError
from semipsd.readers.xarray import as_table

Named = list[tuple[str, Series]]
Choice = tuple[str, dict[str, Any]]  # a name, and the options of a request that choose it
Found = list[tuple[str, Request, Series]]  # each one's name, and what chooses it


def read_channels(path: str | PathLike, request: Request) -> Named:
    """The series that is asked for, or else every one in the file."""
    return [(name, series) for name, _, series in channels_in(path, request)]


def channels_in(path: str | PathLike, request: Request) -> Found:
    return _every(partial(read_series, path), request, Path(path).name.split(".")[0])


def as_channels(
    x: Any, sample_rate: float | None, start: float | None, settings: Settings
) -> dict[str, Series]:
    channels = members_of(x, Request(sample_rate, missing=settings.missing, gaps=settings.gaps))
    for name, each in channels.items():
        with about(f"channel {name}"):
            channels[name] = as_series(each, sample_rate, start, settings)
    return channels


def members_of(x: Any, request: Request) -> dict[str, Any]:
    """Each channel's own object, by name."""
    if isinstance(x, str | PathLike):
        raise InputError(
            f"expected channels, but got the name {str(x)!r}: read each with semipsd.read"
        )
    if mne.is_recording(x):
        good = {name: read for name, read in mne.readers(x).items() if name not in x.info["bads"]}
        check_channel_count([*good])
        return {name: read() for name, read in good.items()}
    if hasattr(x, "columns") or hasattr(x, "coords"):
        table = as_table(x)
        members = [(n, each) for n, _, each in _every(partial(read_object, table), request, "1")]
    else:
        members = members_in(x)
    channels = named(members)
    check_channel_count([*channels])
    return channels


def members_in(x: Any, most: float = MIN_SAMPLES) -> list[tuple[str, Any]]:
    """Return those of a collection or an array. A list that is `most` long holds rows."""
    if hasattr(x, "traces"):  # an ObsPy stream
        x = {trace.id: trace for trace in x.copy().merge()}
    if isinstance(x, Mapping):
        return [(str(name), each) for name, each in x.items()]
    if isinstance(x, list | tuple) and len(x) < most and not any(map(np.isscalar, x)):
        return [(_name_of(each), each) for each in x]
    return [("", column) for column in _columns(x)]


def named(members: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    """Those without a name of their own get their number, from 1."""
    names = [name for name, _ in members]
    unique = [
        name if name and names.count(name) == 1 else f"{name} ({at})" if name else str(at)
        for at, name in enumerate(names, 1)
    ]
    if len(set(unique)) < len(unique):
        unique = [f"{name} ({at})" for at, name in enumerate(unique, 1)]
    return {name: each for name, (_, each) in zip(unique, members, strict=True)}


def requests_for_each(read: Callable[[Request], Series], request: Request) -> list[Choice]:
    """Return the name of each series in a source, and the options that choose it."""
    try:
        read(replace(request, piece=True))
    except SeveralSeriesError as error:
        if getattr(request, error.option) is not None or len(error.choices) < 2:
            raise
        found = []
        for choice in error.choices:
            option: dict[str, Any] = {error.option: choice}
            inner = []
            if error.option == "channel":  # It may be a sheet or a matrix, with many columns.
                with suppress(InputError):  # A bad one is reported when it is read.
                    inner = requests_for_each(read, replace(request, **option))
            if len(inner) > 1:
                found += [(name, option | more) for name, more in inner]
            else:
                found.append((_chosen(replace(request, **option)), option))
        return found
    return [(_chosen(request), {})]


def _chosen(request: Request) -> str:
    column = f"column {request.column}" if str(request.column).isdigit() else request.column
    return str(column or request.channel or "")


def _every(read: Callable[[Request], Series], request: Request, stem: str) -> Found:
    choices = requests_for_each(read, request)
    if len(choices) > 1:
        check_channel_count([name for name, _ in choices])
    found = []
    for name, choice in choices:
        own = replace(request, **choice)
        series = read(own)
        found.append((name or series.detector or stem, own, series))
    return found


def _name_of(series: Any) -> str:
    return str(getattr(series, "detector", "") or getattr(series, "name", None) or "")


def _columns(x: Any) -> Any:
    """The longer axis is time."""
    try:
        array = np.asanyarray(x)
    except ValueError:
        array = np.empty(0)
    if array.dtype.names:
        array = np.ma.column_stack([array[name] for name in array.dtype.names])
    if array.ndim != 2:
        raise InputError(
            f"expected an array of (samples, channels), a data frame, or a list of 2 to "
            f"{MAX_CHANNELS} series, but got "
            + (f"the shape {array.shape}" if array.ndim else f"{x!r:.60}")
        )
    return array.T if len(array) >= array.shape[1] else array
