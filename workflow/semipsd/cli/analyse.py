"""`semipsd psd`, `semipsd csd` and `semipsd reconstruct`."""

import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from semipsd import api
from semipsd.core import interruption
from semipsd.core.errors import FitWarning, InputError
from semipsd.core.series import Series
from semipsd.core.settings import Settings, SignalSettings, fields_of
from semipsd.export.folder import check_destination, export
from semipsd.readers.channels import named, read_channels
from semipsd.readers.request import Request
from semipsd.results.storage import AnyResult


def analyse(options: dict[str, Any]) -> bool:
    """Returns whether it was interrupted."""
    settings, folder = fields_of(Settings, options), options["out"]
    Settings(**settings)  # a bad option should not wait for a long read
    read: Callable = _read_channels if options["command"] == "csd" else _read
    data = read(options["files"], fields_of(Request, options))
    check_destination(folder, options["force"])

    logging.basicConfig(format="%(message)s", stream=sys.stdout)
    logging.getLogger("semipsd").setLevel(logging.INFO)
    with interruption.finishing_early():
        result = _fit(data, settings, options)
        interrupted = interruption.requested.is_set()
        names = export(result, folder, options["asd"])
    print(result)
    main_files = [name for name in names if "_segment" not in name]
    more = f" and {len(names) - len(main_files)} files of segments" * (names != main_files)
    print(f"Wrote to {folder}: {', '.join(main_files)}{more}")
    return interrupted


def _fit(data: Any, settings: dict[str, Any], options: dict[str, Any]) -> AnyResult:
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # they are printed later
        if options["command"] == "psd":
            return api.estimate_psd(data[0], **settings)
        if options["command"] == "csd":
            return api.estimate_csd(data, **settings)
        return api.reconstruct(data, **fields_of(SignalSettings, options), **settings)


def _read(files: list[str], request: dict[str, Any]) -> list[Series]:
    rows = _once_or_each(
        {"FILE": files, "--channel": request.pop("channel", [None])}, len(files), "file"
    )
    return [api.read(file, channel=channel, **request) for file, channel in rows]


def _read_channels(files: list[str], request: dict[str, Any]) -> dict[str, Series]:
    given = {"FILE": files, **{f"--{n}": request.pop(n, [None]) for n in ("column", "channel")}}
    rows = _once_or_each(given, max(map(len, given.values())), "channel")
    return named(
        [
            each
            for file, column, channel in rows
            for each in read_channels(file, Request(column=column, channel=channel, **request))
        ]
    )


def _once_or_each(given: dict[str, list], count: int, noun: str) -> Iterator[tuple]:
    """A row of values for each file or channel. What is given once holds for them all."""
    if any(len(each) not in (1, count) for each in given.values()):
        counts = ", ".join(
            f"{len(each)} of {name}" for name, each in given.items() if len(each) > 1
        )
        raise InputError(f"there are {counts}: give each once, or once for every {noun}")
    return zip(*(each * (count // len(each)) for each in given.values()), strict=True)
