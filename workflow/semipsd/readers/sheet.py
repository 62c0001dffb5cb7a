"""The sample sheet: a row for each stretch of a user's data."""

import hashlib
import logging
import math
import re
from dataclasses import fields
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any
from unicodedata import normalize

from semipsd.core.errors import InputError
from semipsd.core.files import reading
from semipsd.core.function import Priors, function_in
from semipsd.core.settings import Settings, SignalSettings, fields_of
from semipsd.core.shape_name import check_shape
from semipsd.readers.functions import read_priors
from semipsd.readers.request import Request
from semipsd.readers.tables.delimited import Table

WORDS = (
    *("name", "file", "channel", "column", "time_column", "time_unit", "missing", "gaps"),
    *("model", "reference", "gate", "transients", "envelope", "detrend", "csd"),
    *("tones", "strain"),
    *("epochs", "epoch_by", "spectrogram"),
    *("basis", "catalogue", "parameters", "prior", "cross", "remainder", "sky", "domain"),
    "shape",
)
NUMBERS = (
    *("start", "duration", "sample_rate", "segments", "fmin", "fmax", "taper", "epoch_length"),
    *("arrival", "window", "pcs", "background"),
    *("response_plus", "response_cross", "delay", "ra", "dec", "polarisation"),
)
# Sheets that are older than these columns may have others like them, such as gps.
LATER = (
    *("time_column", "time_unit", "missing", "gaps", "detrend", "csd", "remainder", "background"),
    *("transients", "envelope", "epochs", "epoch_by", "epoch_length", "spectrogram"),
    *("tones", "strain", "sky", "domain", "shape"),
)
SWITCHES = {
    *("gate", "transients", "envelope", "tones", "strain"),
    *("remainder", "csd", "epochs", "spectrogram"),
}
YES, NO = ("true", "yes", "y", "1"), ("false", "no", "n", "0")
NETWORK = "network"  # marks the first of several rows that share a name and an arrival
_log = logging.getLogger(__name__)


def read_sheet(path: str | PathLike) -> dict[str, list[dict[str, Any]]]:
    """Rows by a key that is safe in paths. Rows that share a name are fitted together."""
    with reading(path):
        table = Table(path, keyword="file")
        rows, names = table.read(2**20), [re.sub("[ -]", "_", name.lower()) for name in table.names]
        for name in names:
            close = get_close_matches(name, WORDS + NUMBERS, 1, 0.7)
            if close and close[0] != name and close[0] in LATER:
                _log.warning("The column %r is ignored. Did you mean %r?", name, close[0])
            elif close and (close[0] != name or names.count(name) > 1):
                raise InputError(
                    f"the column {name!r} is repeated, or a misspelling of {close[0]!r}"
                )
        if not table.encoding.startswith("utf"):
            _log.warning("%s is not Unicode, and was read as %s.", path, table.encoding)
        columns = {
            name: rows.numbers(index).tolist() if name in NUMBERS else rows.columns[index]
            for index, name in enumerate(names)
            if name in WORDS + NUMBERS
        }
        samples: dict[str, list[dict[str, Any]]] = {}
        keys: dict[str, str] = {}  # an accent may be typed in two ways
        for index in range(len(rows.lines)):
            given = {name: column[index] for name, column in columns.items()}
            row = {name: value for name, value in given.items() if _filled(value)}
            try:
                _complete(row, Path(path).parent)
                key = keys.setdefault(normalize("NFC", row["name"]), _key(row["name"]))
                group = samples.setdefault(key, [])
                if group and "arrival" in group[0] and not _is_noise_alone(group[0]):
                    group[0][NETWORK] = True
                if group and not is_joint(group[0]):
                    raise InputError(f"the name {row['name']!r} is used twice")
            except InputError as error:
                raise InputError(f"{rows.where(index)}: {error}") from None
            group.append(row)
        return samples


def has_signal(row: dict[str, Any]) -> bool:
    return "basis" in row or "catalogue" in row or NETWORK in row


def is_joint(row: dict[str, Any]) -> bool:
    """Whether one job fits all the rows of its name."""
    return has_signal(row) or row.get("csd", False) or is_pooled(row)


def _is_noise_alone(row: dict[str, Any]) -> bool:
    return row.get("csd", False) or row.get("spectrogram", False) or is_pooled(row)


def is_pooled(row: dict[str, Any]) -> bool:
    return row.get("epochs", False) or "epoch_length" in row


def requests_of(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Of rows that are pooled. Whether their files hold epochs is for the first to say."""
    return [request_of(_picked(rows[0], "epochs", "epoch_by") | row) for row in rows]


def request_of(row: dict[str, Any]) -> dict[str, Any]:
    return _picked(row, "file", *(field.name for field in fields(Request)))


def settings_of(row: dict[str, Any]) -> dict[str, Any]:
    return fields_of(Settings, row)


def signal_of(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """`reconstruct`'s arguments. All but the responses and delays come from the first row."""
    signal = fields_of(SignalSettings, rows[0])
    if sky := _picked(rows[0], "ra", "dec", "polarisation"):
        signal["sky"] = [*sky.values()]
    if any(_picked(row, "response_plus", "response_cross", "delay") for row in rows):
        signal["responses"] = [
            (r.get("response_plus", 1), r.get("response_cross", 0)) for r in rows
        ]
        signal["delays"] = [row.get("delay", 0) for row in rows]
    return signal


def _picked(row: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: row[name] for name in names if name in row}


def _filled(value: Any) -> bool:
    return not math.isnan(value) if isinstance(value, float) else value != ""


def _resolve_paths(row: dict[str, Any], folder: Path) -> None:
    """Beside a function, `parameters` has their priors and is no path."""
    names = {"file", "basis", "catalogue", "parameters", "cross", "reference"} & row.keys()
    if function_in(row.get("basis")):
        names.discard("parameters")
        Priors(read_priors(row.get("parameters")))
    for name in names:
        if row[name] in ("standin", "abdikamalov", "free", "aligo"):
            continue
        file, *function = function_in(row[name]) or (row[name],)
        places = [base / Path(file).expanduser() for base in (folder, Path())]
        found = next(filter(Path.exists, places), None)
        if found is None:
            raise InputError(f"the {name} {file} does not exist")
        row[name] = ":".join([str(found.resolve()), *function])


def _complete_sky(row: dict[str, Any]) -> None:
    """A sheet that is older than this column may have one of its name, for notes."""
    text = row.pop("sky")
    if text.lower() != "free":
        _log.warning("The sky %r is ignored. Write free, or give ra, dec and polarisation.", text)
    elif _picked(row, "ra", "dec", "polarisation"):
        raise InputError("give either a free sky, or ra, dec and polarisation")
    else:
        row["sky"] = "free"


def _complete_shape(row: dict[str, Any], settings: Settings) -> None:
    """As for the sky, an older sheet may have notes under this name."""
    try:
        check_shape(row["shape"], settings)
        if "arrival" in row or has_signal(row) or row.get("csd") or row.get("spectrogram"):
            raise InputError("it goes with no signal, csd or spectrogram")
    except InputError as error:
        _log.warning("The shape %r is ignored: %s.", row.pop("shape"), error)


def _complete(row: dict[str, Any], folder: Path) -> None:
    if "name" not in row or "file" not in row:
        raise InputError("every row needs a name and a file")
    for name in {"model", "prior", "domain", "gaps", "detrend", "missing", *SWITCHES} & row.keys():
        row[name] = row[name].lower()
    if "sky" in row:
        _complete_sky(row)
    if "missing" in row:
        row["missing"] = row["missing"].replace(",", ".").replace("−", "-").split()
    for name in SWITCHES & row.keys():
        if row[name] not in YES + NO:
            raise InputError(f"{name} must be yes or no, not {row[name]!r}")
        row[name] = row[name] in YES
    _resolve_paths(row, folder)
    apart = has_signal(row) or "reference" in row or row.get("segments", 1) != 1
    if row.get("csd") and (apart or row.get("model") == "bernstein"):
        raise InputError("csd goes with no signal, segments, reference or Bernstein model")
    row |= {"epochs": True} if "epoch_by" in row else {}
    if is_pooled(row) and has_signal(row):
        raise InputError("a signal does not go with epochs")
    settings = Settings(**settings_of(row))
    other = is_joint(row) or settings.model != "spline" or settings.segments > 1
    if row.get("spectrogram") and (other or settings.transients):
        raise InputError(
            "a spectrogram goes with no signal, csd, epochs, segments, transients or "
            "Bernstein model"
        )
    if "shape" in row:
        _complete_shape(row, settings)
    Request(**fields_of(Request, row))


def _key(name: str) -> str:
    if re.fullmatch(r"[A-Za-z0-9][\w-]{0,79}", name, re.ASCII):
        return name
    plain = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:40] or "sample"
    return f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
