"""A series among a file's named arrays, with its own rate or times. A name is a path of groups."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.words import first_few
from semipsd.readers.clock.timing import Axis, overruling
from semipsd.readers.clock.units import FREQUENCY, Unit, parse_unit, spectrum_message, stated_unit
from semipsd.readers.formats.declared import (
    AUXILIARY,
    CLOCK,
    TIME_ZERO,
    Unpacked,
    attribute,
    is_time,
    text,
    unit_of,
)
from semipsd.readers.formats.detectors import detector_of
from semipsd.readers.formats.stored import lines_of
from semipsd.readers.request import Request
from semipsd.readers.source import Source
from semipsd.readers.tables.columns import (
    AGE_NAME,
    MOST_LISTED,
    SeveralSeriesError,
    choose_column,
    is_time_name,
    suggestion,
)
from semipsd.readers.tables.epochs import lines_after_times
from semipsd.readers.tables.kinds import read_arrays, read_data_frames
from semipsd.readers.values.checks import COMPLEX, check_length
from semipsd.readers.values.matrices import Epochs, by_columns, layout_note

RATE_NAME = re.compile(r"fs|sr|srate|(sampl(e|ing)_?)(rate|freq(uency)?)(_hz)?", re.I)
# The earlier wins: beside a step in time, dx is one in space.
STEPS, STARTS = ("Xspacing", "delta_t", "dt", "dx"), ("Xstart", "x0", "start_time", "t0")
USUAL_UNITS = ("s", "ms", "us", "ns", "min", "h", "d")  # of times that state none, beside a rate
AGREEMENT, OPENING = 0.02, 1000  # of a rate with the mean step among so many times
COMPLEX_PARTS = ("real", "imag")  # as MATLAB stores them

Arrays = Mapping[str, Any]


def read_named(arrays: Arrays, request: Request) -> Series:
    """The one series among them, or the one asked for."""
    found = [name for name, array in arrays.items() if is_series(array)]
    clocks = _clocks(arrays, found)
    others = [name for name in found if name not in clocks]
    choices = [name for name in others if not attribute(arrays[name], AUXILIARY)] or others or found
    name = _chosen(found, choices, request)
    array = arrays[name]
    if is_spectrum(array):
        raise InputError(spectrum_message(f"{name} steps in frequency"))
    if array.dtype.kind == "c" or array.dtype.names == COMPLEX_PARTS:
        raise InputError(COMPLEX)

    if name == request.column and request.channel in (None, name):
        request = replace(request, column=None)
    if request.time_column in found + clocks:
        clocks = [str(request.time_column)]
    elif _has_time_first(array):
        clocks = [*filter(None, [text(attribute(array, CLOCK))])]
    else:
        clocks = _own(name, clocks, choices)
    several = request.epochs and min(array.shape) > 1 and array.ndim == 2 and request.column is None
    lengths = array.shape if several or _has_time_first(array) else [max(array.shape)]
    timed = (n for n in clocks if n != name and arrays[n].size in lengths)
    clock = None if request.untimed else next(timed, None)
    axis, values = _axis(arrays, name, choices, request), Unpacked(array)
    times = (_last(clock), arrays[clock]) if clock else None
    series = (_epochs if several else _read)(values, axis, times, replace(request, epochs=False))

    if (time_zero := attribute(array, TIME_ZERO)) is not None and not request.untimed:
        series = replace(series, time_zero=float(time_zero))
    detector = detector_of(text(attribute(array, "name", "channel")) or name)
    notes = *values.notes, *_place_note(array, request.column)
    return replace(series, detector=detector, unit=unit_of(array)).noting(*notes)


def _clocks(arrays: Arrays, found: list[str]) -> list[str]:
    """Return the arrays that hold times, by their names, their attributes or their type."""
    named = [name for name in found if is_time_name(_last(name)) or is_time(arrays[name])]
    named += [name for name in found if AGE_NAME.fullmatch(_last(name))]
    dated = [name for name, array in arrays.items() if array.dtype.kind in "Mm" and array.ndim]
    # Where the file says which array holds a series's times, its own name is no sign of them.
    timed = [name for name in named if attribute(arrays[name], CLOCK) not in (None, "", name)]
    timed = [name for name in timed if not is_time(arrays[name])]
    return [name for name in named if name not in timed and len(found) > 1] + dated


def _chosen(found: list[str], choices: list[str], request: Request) -> str:
    wanted = request.channel or (request.column if request.column in found else None)
    if wanted in found or (not wanted and len(choices) == 1):
        return str(wanted or choices[0])
    message = f"choose a series with --channel, from: {first_few(choices, MOST_LISTED) or 'none'}"
    if wanted:
        raise InputError(f"there is no {wanted!r}: {message}{suggestion(str(wanted), choices)}")
    raise SeveralSeriesError(message, choices)


def _has_time_first(array: Any) -> bool:
    return attribute(array, CLOCK) is not None


def _place_note(array: Any, column: str | int | None) -> list[str]:
    """Say where a column lies, if it is one of a grid."""
    across = getattr(array, "across", {})
    if len(across) < 2 or not str(column).isdigit():
        return []
    place = np.unravel_index(int(str(column)) - 1, [*across.values()])
    where = ", ".join(f"{_last(name)} {at + 1}" for name, at in zip(across, place, strict=True))
    return [f"Column {column} is at {where}, counting from 1."]


def is_series(array: Any) -> bool:
    """MATLAB's v7.3 files hold text, and the shape of an empty array, as numbers."""
    if text(attribute(array, "MATLAB_class")) == "char" or attribute(array, "MATLAB_empty"):
        return False
    has_numbers = array.dtype.kind in "fiubc" or array.dtype.names == COMPLEX_PARTS
    return array.ndim in (1, 2) and has_numbers and array.size > 1


def is_spectrum(array: Any) -> bool:
    unit = text(attribute(array, "xunit", "Xunits"))
    return attribute(array, "delta_f", "df") is not None or bool(FREQUENCY.search(unit))


def _read(
    unpacked: Unpacked, axis: Axis, clock: tuple[str, Any] | None, request: Request
) -> Series:
    columns = _columns(unpacked)
    if len(columns) > 1:
        is_declared = _has_time_first(unpacked.array) and str(request.column) != "all"
        if not is_declared and (
            not clock
            or str(request.column).casefold() == "all"
            or np.array_equal(columns[0][:OPENING], _columns(Unpacked(clock[1]))[0][:OPENING])
        ):
            return _matrix(unpacked, axis, request, columns)
        columns = [columns[choose_column([""] * len(columns), range(len(columns)), request.column)]]
    (values,) = columns
    if not clock:
        return Source.of(values, axis).cut(request)

    label, times, unit = clock[0], _columns(Unpacked(clock[1]))[0], unit_of(clock[1])
    if (rate := request.sample_rate or axis.rate) and not request.time_column:
        steps = _seconds(np.diff(times[:OPENING]))
        found = _unit_beside(steps, [label, unit], rate, request)
        if not found and not request.sample_rate and np.all(steps > 0):
            raise InputError(
                f"the rate is {rate:.10g} Hz by {axis.origin}, but the times in {label} step "
                f"otherwise: give --time-column {label} to use them, or else --sample-rate"
            )
        span = _seconds(times[len(times) - 1 :] - times[:1])[0]
        if not (found and abs(span * found.size * rate - (len(times) - 1)) >= 1):
            series = Source.of(values, axis).cut(request)
            return series if found else overruling(series, f"the times in {label}", steps)
        unit = found.name.removeprefix("units of ")  # the times have gaps, or a more exact rate
    request = replace(request, time_column=1, column=2)
    if clock[1].dtype.kind in "Mm":
        import pandas as pd

        if request.whole:
            check_length(len(times))
        return read_data_frames(
            iter([pd.DataFrame({label: times[:], "values": values[:]})]), request
        )
    return read_arrays([label, "values"], [times, values], request, unit)


def _epochs(
    unpacked: Unpacked, axis: Axis, clock: tuple[str, Any] | None, request: Request
) -> Series:
    """A vector of times says which way they lie, unless the matrix is square."""
    check_length(unpacked.array.size)
    matrix, said = (
        unpacked[:].T if _is_transposed(unpacked.array) else unpacked[:],
        request.epoch_by,
    )
    if _has_time_first(unpacked.array):
        said = said or "columns"
    elif not clock and (lines := lines_after_times(matrix, said)) is not None:
        return _matrix(
            Unpacked(lines.T), axis, replace(request, epochs=True, epoch_by="columns"), [*lines]
        )
    if clock and len({*matrix.shape}) == 2:
        said = said or ("columns" if clock[1].size == len(matrix) else "rows")
    down, request = by_columns(matrix, said), replace(request, piece=True)
    if clock and clock[1].size != matrix.shape[not down]:
        clock = None
    epochs = enumerate(matrix.T if down else matrix, 1)
    parts = [(str(number), _read(Unpacked(line), axis, clock, request)) for number, line in epochs]
    return Epochs.of(parts, layout_note(len(parts), down))


def _columns(unpacked: Unpacked) -> list[Any]:
    """The longer axis is time, or the first if they are alike. HDF5 has MATLAB's last."""
    if (array := unpacked.array).ndim == 1:
        return [unpacked]
    rows, width = array.shape
    along_rows = width > rows or (width == rows and _is_transposed(array))
    return lines_of(unpacked, array.shape, int(along_rows and not _has_time_first(array)))


def _is_transposed(array: Any) -> bool:
    return bool(attribute(array, "MATLAB_class"))


def _matrix(unpacked: Unpacked, axis: Axis, request: Request, columns: list[Any]) -> Series:
    def read(request: Request) -> Series:
        if str(request.column).casefold() != "all":
            return read_arrays([""] * len(columns), columns, replace(request, channel=None))
        if request.whole:
            check_length(unpacked.array.size)
        order: Any = "F" if _is_transposed(unpacked.array) else "C"
        return Source.of(unpacked[:].ravel(order)).cut(request)

    if not axis.rate or request.sample_rate:
        return read(request)
    series = read(replace(request, sample_rate=axis.rate, time_column="none"))
    return replace(series, notes=axis.settled(Request()).notes + series.notes[1:])


def _seconds(steps: Any) -> Any:
    """Plain numbers stay in their own unit."""
    return steps / np.timedelta64(1, "s") if steps.dtype.kind == "m" else steps.astype(float)


def _unit_beside(steps: Any, header: list[str], rate: float, request: Request) -> Unit | None:
    """The one in which the times keep to this rate between their gaps."""
    stated = request.unit
    with suppress(InputError):  # the rate makes an unknown unit's name needless
        stated = stated or stated_unit(header, header[0])
    names = [*USUAL_UNITS * (not stated), f"{1 / rate!r} s"]  # the last is for a count of samples
    units = [stated] if stated and stated.size else filter(None, map(parse_unit, names))
    usual = np.array([np.mean(steps), np.median(steps)]) * rate  # for rounded stamps, and for gaps
    return next((unit for unit in units if np.abs(usual * unit.size - 1).min() < AGREEMENT), None)


def _axis(arrays: Arrays, name: str, series: list[str], request: Request) -> Axis:
    array = arrays[name]
    if steps := {key: float(step) for key in STEPS if (step := attribute(array, key)) is not None}:
        (key, step), *others = steps.items()
        start, unit = attribute(array, *STARTS) or 0, text(attribute(array, "xunit", "Xunits"))
        rival = next((other for other, value in others if value != step), None)
        origin = f"the file's {key}, and not its {rival}" if rival else "the file"
        return Axis.stepped(step, float(start), unit, origin, request)
    key = name.removesuffix(_last(name)) + "starting_time"  # NWB's
    if (rate := attribute(arrays.get(key), "rate")) is not None:
        return Axis(float(rate), float(np.ravel(arrays[key])[0]), f"the file's {key}")

    beside, own = dict[str, Any](), name
    while own != "/":  # the array's attributes, and then those of each group around it
        known = getattr(array, "attrs", {})
        beside |= {
            f"{own}/{key}".lstrip("/"): known[key] for key in known if RATE_NAME.fullmatch(key)
        }
        array, own = getattr(array, "parent", None), own.rpartition("/")[0] if own else "/"
    beside |= arrays
    for key in _own(name, (key for key in beside if RATE_NAME.fullmatch(_last(key))), series):
        rate = np.ravel(beside[key])[0] if np.size(beside[key]) == 1 else None
        if isinstance(rate, np.number) and rate > 0:
            return Axis(
                float(rate), origin=f"the file's {key.removeprefix(name + '/')}", yields=True
            )
    return Axis()


def _own(name: str, candidates: Iterable[str], series: list[str]) -> list[str]:
    """The nearest first, and none from a group that has other series but not this one."""

    def shared(other: str) -> int:
        return sum(takewhile(bool, map(str.__eq__, name.split("/"), other.split("/"))))

    def foreign(other: str) -> bool:
        branch = "/".join(other.split("/")[: shared(other) + 1]) + "/"
        return other.startswith(branch) and any(each.startswith(branch) for each in series)

    return sorted(
        (each for each in candidates if not foreign(each)), key=lambda each: -shared(each)
    )


def _last(name: str) -> str:
    return name.rpartition("/")[2]
