"""Which column of a table is the time, and which holds the values."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.checks import nearest
from semipsd.core.errors import InputError
from semipsd.core.settings import MAX_CHANNELS
from semipsd.core.words import first_few
from semipsd.readers.clock.units import FREQUENCY, plain_text
from semipsd.readers.request import Request

TIME_NAME = re.compile(
    r"(t|times?|gps|gps[ _]?times?|date|date[ _]?time|time[ _]?stamps?"
    r"|years?|seconds?|secs?|s|ms|zeit|temps|[bhm]?jd)([ _/(\[].*)?",
    re.I,
)
AGE_NAME = re.compile(r"(\w+[ _])?ages?([ _/(\[].*)?|(cal[ _.]*)?(k?yrs?|years?|ka)[ _]?bp", re.I)
MOST_LISTED = 20  # names, in a message
COUNTER_NAMES = {"", "index", "row", "rownames", "record", "id", "n", "sample", "unnamed: 0"}
FIELDS = {
    "year": "y(ea)?r|y{2,4}",
    "month": "mo(n|nth)?|mm",
    "day": "da?y?|dd",
    "hour": "hour|h[hr]?",
    "minute": "min(ute)?|m[mn]",
    "second": "sec(ond)?|ss",
}

Column = Callable[[int], Any]  # floats, or a pandas index of dates


class SeveralSeriesError(InputError):
    """`choices` are the values of the request's `option` that would each pick one."""

    def __init__(
        self, message: str, choices: Sequence[str | int] = (), option: str = "channel"
    ) -> None:
        super().__init__(message)
        self.choices, self.option = choices, option


@dataclass
class Layout:
    """What is known of a table before its rows are read."""

    names: list[str]
    numeric: list[int]
    dated: list[int] = field(default_factory=list)
    units: dict[int, list[str]] = field(default_factory=dict)  # what else it says of each column
    index: int | None = None  # the column that was a data frame's index
    noun: str = "row"
    notes: list[str] = field(default_factory=list)
    declared: Mapping[str, str] = field(default_factory=dict)  # units that are no guess, by name

    def title(self, column: int) -> str:
        if column == self.index:
            return "the index"
        return f"the column {self.names[column]}" if self.names[column] else f"column {column + 1}"

    def header(self, column: int) -> list[str]:
        name = self.names[column]
        return [name, *self.units.get(column, [self.declared.get(name, "")])]


def roles(layout: Layout, head: Column, request: Request) -> tuple[list[int], int]:
    """The columns that hold the time, if any, and the one with the values."""
    names, clock = layout.names, _clock(layout, head, request)
    others = [i for i in layout.numeric if i not in clock and i != layout.index]
    counters = [i for i in others if (clock or any(names)) and is_counter(names[i], head(i))]
    others = [i for i in others if i not in counters] or others
    # A column without numbers is still chosen, so that its cells' own fault is reported.
    rest = [i for i, name in enumerate(names) if name or not any(names)]
    others = others or [i for i in rest if i not in {*clock, *layout.dated}][:1]
    value = choose_column(names, others, request.column)
    if value in layout.dated or (value in clock and not request.untimed):
        raise InputError(
            f"--column is {request.column}, but that holds the times. "
            "If it does not, give --time-column too"
        )
    return [] if request.untimed else clock, value


def _clock(layout: Layout, head: Column, request: Request) -> list[int]:
    names, numeric = layout.names, layout.numeric
    if request.time_column is not None and not request.untimed:
        return [choose_column(names, layout.dated + numeric, request.time_column, "--time-column")]
    worded = named_time(names) not in (None, *numeric) and not layout.dated
    if worded and not (
        request.sample_rate
        or request.untimed
        or named_time([names[i] for i in numeric]) is not None
    ):
        head(named_time(names) or 0)  # which names the cell that is no number
    aged = [i for i in numeric if AGE_NAME.fullmatch(plain_text(names[i]))]
    if len(numeric) == 1 and not layout.dated:
        timed = len(names) > 1 and (named_time(names) == numeric[0] or aged)
        return numeric if timed and rises_evenly(head(numeric[0])) else []
    if len(fields := _calendar(layout, head)) > 1:
        return fields
    named = [i for i in numeric if is_time_name(names[i]) or FREQUENCY.match(names[i])]
    moving = [i for i in named if _is_monotone(head(i))]
    if layout.dated and not request.untimed:
        stamps = head(layout.dated[0])
        if not moving or stamps[0] != stamps[-1]:
            return layout.dated[:1]
    if layout.dated and not moving:
        return layout.dated[:1]
    # T may be a temperature. A column called Time that goes to and fro is a fault, to be reported.
    if found := moving or [i for i in named if re.fullmatch(r"times?\W*", names[i], re.I)]:
        return found[:1]
    if found := [i for i in aged if _is_monotone(head(i))]:
        return found[:1]
    if layout.index in numeric and np.any(head(layout.index) % 1):
        return [layout.index]
    even = [i for i in dict.fromkeys([*numeric[:2], layout.index]) if i in numeric]
    even = [i for i in even if rises_evenly(head(i))]
    if len(even) > 1 and len(numeric) > 2 and is_counter(names[even[0]], head(even[0])):
        return even[1:2]  # row numbers, and then times
    if not request.sample_rate and np.all(np.diff(head(numeric[0])) > 0):
        return numeric[:1]  # uneven times, which is then the fault to report
    return [i for i in even if i in (numeric[0], layout.index)][:1]


def _calendar(layout: Layout, head: Column) -> list[int]:
    """Columns of the year, the month, the day and so on, as far as they go."""
    found: list[int] = []
    if any(layout.names):
        for spelling in FIELDS.values():
            left = (i for i in layout.numeric if i not in found)
            named = (i for i in left if re.fullmatch(spelling, layout.names[i].strip("#"), re.I))
            if (column := next(named, None)) is None or np.any(head(column) % 1 * (len(found) < 5)):
                break
            found.append(column)
        return found
    for column, (low, high) in zip(
        layout.numeric[:-1], [(1000, 2200), (1, 12), (1, 31)], strict=False
    ):
        values = head(column)
        if not np.all((values % 1 == 0) & (values >= low) & (values <= high)):
            break
        if len(found) == 2 and np.mean(np.diff(head(found[1])) == 0) < 0.4:
            break  # monthly already
        found.append(column)
    return found


def is_time_name(name: str) -> bool:
    return bool(TIME_NAME.fullmatch(plain_text(name)))


def named_time(names: Sequence[str]) -> int | None:
    return next((i for i, name in enumerate(names) if is_time_name(name)), None)


def _is_monotone(values: Array) -> bool:
    signs = np.sign(np.diff(values[np.isfinite(values)]))
    return bool(abs(signs.sum()) > 0.8 * np.abs(signs).sum())


def rises_evenly(values: Array) -> bool:
    """Or falls. Mostly, that is: its faults should be reported, rather than make this no time."""
    steps = np.abs(np.diff(values))
    usual = np.nanmedian(steps) if np.isfinite(steps).any() else 0
    return _is_monotone(values) and bool(np.mean(np.abs(steps - usual) < 0.6 * usual) > 0.6)


def is_counter(name: str, values: Array) -> bool:
    """Row numbers, as pandas, R and data loggers write them."""
    return name.casefold() in COUNTER_NAMES and bool(
        np.all(values % 1 == 0) and np.mean(np.diff(values) == 1) > 0.6
    )


def choose_channel(names: Sequence[str], request: Request) -> int:
    """Of a file whose series have names. With only one, none need be given."""
    wanted = request.channel or request.column
    if wanted is None and len(names) > 1:
        message = f"choose a series with --channel, from: {first_few(names, MOST_LISTED)}"
        raise SeveralSeriesError(
            message, [n if names.count(n) == 1 else i for i, n in enumerate(names, 1)]
        )
    return choose_column(names, range(len(names)), wanted, "--channel")


def choose_column(
    names: Sequence[str],
    candidates: Sequence[int],
    wanted: str | int | None,
    flag: str = "--column",
) -> int:
    """By name, or else by number from 1. With only one candidate, none need be given."""
    counts = Counter(names[i] for i in candidates)
    choices = [names[i] if counts[names[i]] == 1 and names[i] else i + 1 for i in candidates]
    listed = first_few([*map(repr, choices)], MOST_LISTED)
    if wanted is None:
        if not candidates:
            raise InputError("there is no column of values besides the times")
        if len(candidates) > 1:
            along = (
                ". If it is a matrix of epochs, give --epochs"
                if len(candidates) > MAX_CHANNELS or not any(names)
                else ""
            )
            message = f"there are several value columns ({listed}): choose one with {flag}{along}"
            raise SeveralSeriesError(message, choices, "column")
        return candidates[0]
    wanted = str(wanted)
    for same in (str, str.casefold):
        matches = [i for i, name in enumerate(names) if same(name) == same(wanted.strip())]
        matches = [i for i in matches if i in candidates] or matches  # the others may be empty
        if len(matches) > 1:
            raise InputError(f"several columns are called {wanted!r}: give {flag} a number, from 1")
        if matches:
            return matches[0]
    if wanted.isdigit() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    noun = "channel" if flag == "--channel" else "column"
    advice = suggestion(wanted, [names[i] for i in candidates])
    raise InputError(f"there is no {noun} {wanted!r}: {flag} takes one of {listed}{advice}")


def suggestion(wanted: str, names: Sequence[str]) -> str:
    """Return the end of a message, with the names that differ only in case, padding or a prefix."""

    def words(name: str) -> str:
        return " ".join(["", *re.findall(r"[^\W_]+", name.casefold()), ""])

    same = [
        name for name in names if words(name).replace(" ", "") == words(wanted).replace(" ", "")
    ]
    if alike := same or [name for name in names if words(wanted) in words(name)]:
        return f". Did you mean {first_few([*map(repr, alike)], 3, ' or ')}?"
    return nearest(wanted, names)
