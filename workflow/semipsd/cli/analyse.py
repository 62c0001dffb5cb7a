"""`semipsd psd` and `semipsd reconstruct`."""

import logging
import sys
import warnings
from typing import Any

from semipsd import api
from semipsd.core.errors import FitWarning, InputError
from semipsd.core.series import Series
from semipsd.core.settings import Settings, SignalSettings, fields_of
from semipsd.export.folder import check_destination, export
from semipsd.readers.request import Request
from semipsd.results.storage import AnyResult


def analyse(options: dict[str, Any]) -> None:
    settings, folder = fields_of(Settings, options), options["out"]
    Settings(**settings)  # a bad option should not wait for a long read
    network = _read(options["files"], fields_of(Request, options))
    check_destination(folder, options["force"])

    logging.basicConfig(format="%(message)s", stream=sys.stdout)
    logging.getLogger("semipsd").setLevel(logging.INFO)
    result: AnyResult
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # they are printed below
        if options["command"] == "psd":
            result = api.estimate_psd(network[0], **settings)
        else:
            result = api.reconstruct(network, **fields_of(SignalSettings, options), **settings)
    names = export(result, folder, options["asd"])
    print(result)
    main_files = [name for name in names if "_segment" not in name]
    more = f" and {len(names) - len(main_files)} files of segments" * (names != main_files)
    print(f"Wrote to {folder}: {', '.join(main_files)}{more}")


def _read(files: list[str], request: dict[str, Any]) -> list[Series]:
    channels = request.pop("channel", [None])
    if len(channels) not in (1, len(files)):
        raise InputError(f"give --channel once, or once for each of the {len(files)} files")
    pairs = zip(files, channels * len(files), strict=False)
    return [api.read(file, channel=channel, **request) for file, channel in pairs]
