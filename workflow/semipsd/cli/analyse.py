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
from semipsd.core.shape_name import check_shape
from semipsd.export.folder import claiming, export
from semipsd.readers.channels import named, read_channels
from semipsd.readers.files import read_series
from semipsd.readers.many import each_in_files
from semipsd.readers.records import Files, read_channel_records, read_records
from semipsd.readers.request import Request
from semipsd.results import views
from semipsd.results.many import PSDFits, psds_of
from semipsd.results.shape import ShapeFit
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
    if "shape" in options:
        check_shape(options["shape"], Settings(**settings))
    data = _read(options, Settings(**settings))  # a bad option should not wait for a long read
    logging.basicConfig(format="%(message)s", stream=sys.stdout)
    logging.getLogger("semipsd").setLevel(logging.INFO)
    with claiming(folder, options["force"]), interruption.finishing_early():
        result = _fit(data, settings, options)
        interrupted = interruption.requested.is_set()
        shape = None if options.get("each") else _shape_of(result, options.get("shape"))
        names = export(result, folder, options["asd"], shape)
    print(*filter(None, [result, shape]), sep="\n")
    part = "channel" if options.get("each") else "segment"
    main_files = [name for name in names if f"_{part}" not in name]
    more = f" and {len(names) - len(main_files)} files of {part}s" if names != main_files else ""
    print(f"Wrote to {folder}: {', '.join(main_files)}{more}")
    return interrupted


def _fit(data: Any, settings: dict[str, Any], options: dict[str, Any]) -> AnyResult | PSDFits:
    if options.get("each"):
        return psds_of(data, Settings(**settings), options.get("shape"))
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # they are printed later
        if options["command"] == "psd":
            return api.estimate_psd(data, **settings)
        if options["command"] == "spectrogram":
            return api.estimate_spectrogram(data, **settings)
        if options["command"] == "csd":
            return api.estimate_csd(data, **settings)
        return api.reconstruct(data, **fields_of(SignalSettings, options), **settings)


def _shape_of(result: Any, name: str | None) -> ShapeFit | None:
    """Return the fit of this shape. If there can be none, the PSD is still kept."""
    try:
        return views.named_shape(result, name)
    except InputError as error:
        print(f"Warning: there is no shape: {error}.")
        return None


def _read(options: dict[str, Any], settings: Settings) -> Any:
    """What the command's function takes."""
    command, files = options["command"], _files(options)
    if options.get("each"):
        return each_in_files(files, settings)
    if command == "csd":
        if settings.pooled:
            return read_channel_records(files, settings.epoch_length)
        return named([each for file in files for each in read_channels(*file)])
    if settings.pooled:
        return read_records(files, settings.epoch_length)
    if command == "psd" and len(files) > 1:
        raise InputError(
            f"there are {len(files)} files: to pool them, give --epochs or --epoch-length, and to "
            "fit them apart, give --each"
        )
    series = [read_series(*file) for file in files]
    if command != "reconstruct":
        return series[0]
    if options.keys() & {"start", "duration"}:
        return series
    return around_a_burst(series, SignalSettings(**fields_of(SignalSettings, options)))


def _files(options: dict[str, Any]) -> Files:
    """Return each file's request. For several channels, one may be read several times."""
    request = fields_of(Request, options)
    has_channels = options["command"] == "csd" or options.get("each")
    columns = request.pop("column", [None])
    given = {
        "FILE": options["files"],
        "--column": columns if has_channels else columns[-1:],
        "--channel": request.pop("channel", [None]),
    }
    count = max(map(len, given.values())) if has_channels else len(options["files"])
    rows = _once_or_each(given, count, "channel" if has_channels else "file")
    return [(file, Request(column=c, channel=channel, **request)) for file, c, channel in rows]


def _once_or_each(given: dict[str, list], count: int, noun: str) -> Iterator[tuple]:
    """A row of values for each file or channel. What is given once holds for them all."""
    if any(len(each) not in (1, count) for each in given.values()):
        counts = ", ".join(
            f"{len(each)} of {name}" for name, each in given.items() if len(each) > 1
        )
        raise InputError(f"there are {counts}: give each once, or once for every {noun}")
    return zip(*(each * (count // len(each)) for each in given.values()), strict=True)
