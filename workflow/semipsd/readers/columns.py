"""Which column of a table is the time, and which holds the values."""

import re
from collections.abc import Sequence

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError

TIME_NAME = re.compile(
    r"(t|times?|gps|gps[ _]?times?|date|date[ _]?time|timestamp"
    r"|years?|seconds?|secs?|s|ms|zeit|temps)"
    r"([ _/]*[(\[]?(?P<unit>(?<=[ _/(\[])\w+)[)\]]?)?",
    re.I,
)
COUNTER_NAMES = {"index", "row", "rownames", "id", "n", "sample", "unnamed: 0", "__index_level_0__"}
SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs", "μs", "microseconds"), 1e-6),
    "ns": 1e-9,
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
    **dict.fromkeys(("d", "days"), 86400.0),
}


def named_time(names: Sequence[str]) -> int | None:
    return next((i for i, name in enumerate(names) if TIME_NAME.fullmatch(name)), None)


def unit_of(name: str) -> str:
    """The time unit that a header states, such as ms in "time (ms)" or year in "Year", if any."""
    last = re.split(r"[ _/(\[]", name.lower().rstrip(")] "))[-1]
    return "year" if last in ("year", "years", "yr") else last if last in SECONDS else ""


def rises_evenly(values: Array) -> bool:
    """Mostly, that is: a gap or two should be reported, rather than make this no time column."""
    steps = np.diff(values)
    usual = np.median(steps) if steps.size else 0
    return bool(usual > 0 and np.mean(np.abs(steps - usual) < 0.6 * usual) > 0.9)


def is_counter(name: str, values: Array) -> bool:
    """Row numbers, as pandas and R write them."""
    return (
        name.casefold() in COUNTER_NAMES | {""}
        and values[0] in (0, 1)
        and bool(np.all(np.diff(values) == 1))
    )


def choose_column(names: Sequence[str], candidates: Sequence[int], wanted: str | int | None) -> int:
    """By name, or else by number from 1. With only one candidate, none need be given."""
    listed = ", ".join(repr(names[i]) if names[i] else str(i + 1) for i in candidates[:12])
    if wanted is None:
        if not candidates:
            raise InputError("there is no column of values besides the times")
        if len(candidates) > 1:
            raise InputError(
                f"there are several value columns ({listed}): choose one with --column"
            )
        return candidates[0]
    wanted = str(wanted)
    for same in (str, str.casefold):
        matches = [i for i, name in enumerate(names) if same(name) == same(wanted.strip())]
        if len(matches) > 1:
            raise InputError(
                f"several columns are called {wanted!r}: give --column a number, from 1"
            )
        if matches:
            return matches[0]
    if wanted.isdigit() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(f"there is no column {wanted!r}: --column takes one of {listed}")
