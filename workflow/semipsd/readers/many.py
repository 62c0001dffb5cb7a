"""Many series that are fitted apart. Each is read in its turn, so a bad one harms no other."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from semipsd.core.errors import InputError
from semipsd.core.settings import Settings
from semipsd.readers import mne
from semipsd.readers.channels import members_in, named, requests_for_each
from semipsd.readers.files import read_series
from semipsd.readers.objects import as_series, read_object
from semipsd.readers.records import Files, as_records, opening_of, read_records
from semipsd.readers.request import Request
from semipsd.readers.values.matrices import time_runs_down
from semipsd.readers.xarray import as_table

Readers = Mapping[Any, Callable[[], Any]]  # Each gives a series, or records if they are pooled.


def each_in_files(files: Files, settings: Settings) -> Readers:
    """Return a reader for every series in these files. Several files lend theirs their names."""
    found: list[tuple[str, Any]] = []
    has_several = len({path for path, _ in files}) > 1
    for path, request in files:
        stem = Path(path).name.split(".")[0]
        opening = opening_of(request, settings.epoch_length)
        for name, choice in requests_for_each(partial(read_series, path), opening):
            own = path, replace(request, **choice)
            title = " ".join(filter(None, [stem if has_several or not name else "", name]))
            if settings.pooled:
                found.append((title, partial(read_records, [own], settings.epoch_length)))
            else:
                found.append((title, partial(read_series, *own)))
    return named(found)


def each_in_object(x: Any, rate: float | None, start: float | None, settings: Settings) -> Readers:
    """Return a reader for each column of a table or an array, or each entry of a collection."""
    convert = as_records if settings.pooled else as_series
    request = Request(rate, missing=settings.missing, gaps=settings.gaps)
    members = _members(x, request, settings.epochs)
    if not members:
        raise InputError("there are no series to fit")
    return {
        name: lambda read=read: convert(read(), rate, start, settings)  # type: ignore[misc]
        for name, read in members.items()
    }


def _members(x: Any, request: Request, has_epochs: bool) -> Readers:
    if isinstance(x, str | PathLike):
        raise InputError(f"expected series, but got the name {str(x)!r}: use semipsd psd --each")
    if mne.is_recording(x):
        return mne.readers(x)
    if hasattr(x, "columns") or hasattr(x, "coords"):
        table = as_table(x)
        choices = requests_for_each(partial(read_object, table), request)
        requests = [(name, replace(request, **choice)) for name, choice in choices]
        return named([(name, partial(read_object, table, own)) for name, own in requests])
    if isinstance(x, Mapping):
        members = dict(x)
    elif isinstance(x, np.ndarray) and not x.dtype.names:
        members = named([("", column) for column in _columns(x, has_epochs)])
    else:
        members = named(members_in(x, most=np.inf))
    return {name: partial(members.get, name) for name in members}


def _columns(array: Any, has_epochs: bool) -> Any:
    """Return the series. They are the rows only of a wide array along which time clearly runs."""
    if array.ndim != 2 + has_epochs:
        wanted = "(epochs, samples, series)" if has_epochs else "(samples, series)"
        raise InputError(f"expected an array of {wanted}, but got the shape {array.shape}")
    if has_epochs:
        return np.moveaxis(array, 2, 0)
    by_columns = len(array) >= array.shape[1] or time_runs_down(array)
    if by_columns is None:
        raise InputError(
            f"each column is a series, but this array of shape {array.shape} is wider than it is "
            "long. If its rows are the series, pass x.T. Otherwise pass list(x.T)"
        )
    return array.T if by_columns else array
