"""The commands that fit: `psd`, `spectrogram`, `csd` and `reconstruct`."""

import logging
import sys
import warnings
from collections.abc import Iterator
from typing import Any

from semipsd import api
from semipsd.core import interruption
from semipsd.core.errors import FitWarning, InputError
from semipsd.core.settings import Settings, SignalSettings, fields_of
from semipsd.export.folder import check_destination, export
from semipsd.readers.channels import named, read_channels
from semipsd.readers.files import read_series
from semipsd.readers.records import Files, read_channel_records, read_records
from semipsd.readers.request import Request
from semipsd.results.storage import AnyResult
from semipsd.select.stretch import around_a_burst


def analyse(options: dict[str, Any]) -> bool:
    """Returns whether it was interrupted."""
    options |= {"epochs": True} if "epoch_by" in options else {}
    if "parameter" in options:
        if "parameters" in options:
            raise InputError("--parameter is for a function, and --parameters for a catalogue")
        options["parameters"] = [" ".join(words) for words in options["parameter"]]
    settings, folder = fields_of(Settings, options), options["out"]
    data = _read(options, Settings(**settings))  # a bad option should not wait for a long read
    check_destination(folder, options["force"])
    logging.basicConfig(format="%(message)s", stream=sys.stdout)
    logging.getLogger("semipsd").setLevel(logging.INFO)
    with interruption.finishing_early():
        result = _fit(data, settings, options)
        interrupted = interruption.requested.is_set()
        names = export(result, folder, options["asd"])
    print(result)
    main_files = [name for name in names if "_segment" not in name]
    more = f" and {len(names) - len(main_files)} files of segments" if names != main_files else ""
    print(f"Wrote to {folder}: {', '.join(main_files)}{more}")
    return interrupted


def _fit(data: Any, settings: dict[str, Any], options: dict[str, Any]) -> AnyResult:
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # they are printed later
        if options["command"] == "psd":
            return api.estimate_psd(data, **settings)
        if options["command"] == "spectrogram":
            return api.estimate_spectrogram(data, **settings)
        if options["command"] == "csd":
            return api.estimate_csd(data, **settings)
        return api.reconstruct(data, **fields_of(SignalSettings, options), **settings)


def _read(options: dict[str, Any], settings: Settings) -> Any:
    """What the command's function takes."""
    command, files = options["command"], _files(options)
    if command == "csd":
        if settings.pooled:
            return read_channel_records(files, settings.epoch_length)
        return named([each for file in files for each in read_channels(*file)])
    if settings.pooled:
        return read_records(files, settings.epoch_length)
    if command == "psd" and len(files) > 1:
        raise InputError(
            f"there are {len(files)} files: to pool them, give --epochs or --epoch-length"
        )
    series = [read_series(*file) for file in files]
    if command != "reconstruct":
        return series[0]
    if options.keys() & {"start", "duration"}:
        return series
    return around_a_burst(series, SignalSettings(**fields_of(SignalSettings, options)))


def _files(options: dict[str, Any]) -> Files:
    """For cross-spectra, one file may be read several times."""
    request, csd = fields_of(Request, options), options["command"] == "csd"
    given = {
        "FILE": options["files"],
        "--column": request.pop("column", [None]) if csd else [request.pop("column", None)],
        "--channel": request.pop("channel", [None]),
    }
    count = max(map(len, given.values())) if csd else len(options["files"])
    rows = _once_or_each(given, count, "channel" if csd else "file")
    return [(file, Request(column=c, channel=channel, **request)) for file, c, channel in rows]


def _once_or_each(given: dict[str, list], count: int, noun: str) -> Iterator[tuple]:
    """A row of values for each file or channel. What is given once holds for them all."""
    if any(len(each) not in (1, count) for each in given.values()):
        counts = ", ".join(
            f"{len(each)} of {name}" for name, each in given.items() if len(each) > 1
        )
        raise InputError(f"there are {counts}: give each once, or once for every {noun}")
    return zip(*(each * (count // len(each)) for each in given.values()), strict=True)
