"""Files of named arrays: HDF5, MATLAB's and NumPy's."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.readers.clock.timing import Axis
from semipsd.readers.clock.units import FREQUENCY, spectrum_message
from semipsd.readers.formats.detectors import INJECTIONS, QUALITY, Mask, detector_of, from_gwosc
from semipsd.readers.request import Request
from semipsd.readers.source import Source
from semipsd.readers.tables.columns import SeveralSeriesError, is_time_name
from semipsd.readers.tables.kinds import read_arrays, read_matrix

RATE_NAME = re.compile(r"fs|sr|srate|(sampl(e|ing)_?)(rate|freq(uency)?)(_hz)?", re.I)
MASKS = {"quality/simple/DQ": QUALITY, "quality/injections/Inj": INJECTIONS}
STEPS, STARTS = ("Xspacing", "dx", "delta_t", "dt"), ("Xstart", "x0", "start_time", "t0")


def is_hdf5(path: Path) -> bool:
    """Its mark may come after a user block, such as MATLAB's, of 512 bytes times a power of two."""
    with path.open("rb") as file:
        for place in (0, *(512 << power for power in range(20))):
            file.seek(place)
            if file.read(4) == b"\x89HDF":
                return True
    return False


@contextmanager
def hdf5_arrays(path: Path) -> Iterator[dict[str, Any]]:
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        found: dict[str, Any] = {}
        file.visititems(lambda name, item: found.update({name: item}))
        yield {name: item for name, item in found.items() if isinstance(item, h5py.Dataset)}


def read_hdf5(path: Path, request: Request) -> Series:
    with hdf5_arrays(path) as arrays:
        if "strain/Strain" not in arrays or request.channel in arrays.keys() - {"strain/Strain"}:
            return _read(arrays, request)
        detector = text(arrays["meta/Detector"][()]) if "meta/Detector" in arrays else "GW"
        if request.channel and request.channel.partition(":")[0] not in (detector, "strain/Strain"):
            raise InputError(
                f"--channel is {request.channel}, but the file holds {detector}'s strain"
            )
        series = _read(arrays, replace(request, channel="strain/Strain"))
        start = attribute(arrays["strain/Strain"], *STARTS) or 0
        masks = [
            Mask(arrays[f"{stem}mask"], start, [*map(text, arrays.get(f"{stem}Shortnames", usual))])
            for stem, usual in MASKS.items()
            if f"{stem}mask" in arrays
        ]
        return from_gwosc(replace(series, detector=detector), masks)


def read_matlab(path: Path, request: Request) -> Series:
    from scipy.io import loadmat

    def flattened(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
        for name, item in struct.items():
            if isinstance(item, Mapping):
                yield from flattened(item, f"{prefix}{name}/")
            elif not name.startswith("__") and not isinstance(item, list):
                yield prefix + name, np.asarray(item)

    return _read(dict(flattened(loadmat(path, simplify_cells=True))), request)


def read_numpy(path: Path, request: Request) -> Series:
    try:
        content = np.load(path, mmap_mode="r", allow_pickle=False)
        arrays = {"it": content} if isinstance(content, np.ndarray) else dict(content)
    except ValueError as error:
        if "object" in str(error).lower():
            raise InputError(
                "it holds Python objects, which are never unpickled: save numbers"
            ) from None
        raise
    if isinstance(content, np.ndarray):
        if not _is_series(content):
            raise InputError(
                f"it holds {content.dtype} in shape {content.shape}, but a series is real numbers"
            )
        request = replace(request, channel=None)
    return _read(arrays, request)


def attribute(array: Any, *names: str) -> Any:
    known = getattr(array, "attrs", {})
    return next((np.ravel(known[name])[0] for name in names if name in known), None)


def text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else "" if value is None else str(value)


def is_spectrum(array: Any) -> bool:
    unit = text(attribute(array, "xunit", "Xunits"))
    return attribute(array, "delta_f", "df") is not None or bool(FREQUENCY.search(unit))


def _read(arrays: Mapping[str, Any], request: Request) -> Series:
    """The one series among them, or the one asked for, with the rate or the times beside it."""
    found = [name for name, array in arrays.items() if _is_series(array)]
    clocks = [name for name in found if is_time_name(_last(name))] * (len(found) > 1)
    choices = [name for name in found if name not in clocks] or found
    wanted = request.channel or (request.column if request.column in found else None)
    if wanted not in found and (wanted or len(choices) != 1):
        message = f"choose a series with --channel, from: {', '.join(choices[:20]) or 'none'}"
        raise InputError(message) if wanted else SeveralSeriesError(message, choices)
    name = str(wanted or choices[0])
    array, request = (
        arrays[name],
        replace(request, column=None) if wanted == request.column else request,
    )
    if is_spectrum(array):
        raise InputError(spectrum_message(f"{name} steps in frequency"))

    axis = _axis(arrays, name, request)
    detector = detector_of(text(attribute(array, "name", "channel")) or name)
    if array.ndim == 2 and min(array.shape) > 1:
        if axis.rate and not request.sample_rate:
            request = replace(request, sample_rate=axis.rate, time_column="none")
            series = read_matrix(np.asarray(array), request)
            return replace(series, notes=axis.settled(Request()).notes + series.notes[1:])
        return read_matrix(np.asarray(array), request)
    values = array if array.ndim == 1 else np.ravel(array)
    clocks = [str(request.time_column)] if request.time_column in found else clocks
    clock = next((n for n in clocks if n != name and arrays[n].size == array.size), None)
    rated = (axis.rate or request.sample_rate) and not request.time_column
    if clock is None or request.untimed or rated:
        return Source.of(values, axis, detector).cut(request)
    times, label = arrays[clock], _last(clock)
    unit = text(attribute(times, "units", "unit"))
    request = replace(request, time_column=label, column=name)
    columns = [times if times.ndim == 1 else np.ravel(times), values]
    return replace(read_arrays([label, name], columns, request, unit), detector=detector)


def _axis(arrays: Mapping[str, Any], name: str, request: Request) -> Axis:
    array = arrays[name]
    if (step := attribute(array, *STEPS)) is not None:
        start, unit = attribute(array, *STARTS) or 0, text(attribute(array, "xunit", "Xunits"))
        return Axis.stepped(float(step), float(start), unit, "the file", request)
    beside = {**getattr(array, "attrs", {}), **arrays}
    for key, value in beside.items():
        if RATE_NAME.fullmatch(_last(key)) and np.size(value) == 1:
            rate = np.ravel(value)[0]
            if isinstance(rate, np.number) and rate > 0:
                return Axis(float(rate), origin=f"the file's {key}", yields=True)
    return Axis()


def _is_series(array: Any) -> bool:
    return array.ndim in (1, 2) and array.dtype.kind in "fiubc" and array.size > 1


def _last(name: str) -> str:
    return name.rpartition("/")[2]
