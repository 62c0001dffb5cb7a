"""Which of a table's columns are h₊, and which are the h× that go with them."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from semipsd.core.errors import InputError

UNIT = r"\s*(\(.*\)|\[.*\])?$"
# The name of a waveform, which may be empty, and then that of a polarisation.
PLUS = re.compile(r"(.*?)[\W_]*?(?:(?:\b|_)r?h_?(?:plus|p|\+)|plus|\+)" + UNIT, re.I)
CROSS = re.compile(r"(.*?)[\W_]*?(?:(?:\b|_)r?h_?(?:cross|c|x|×)|cross|×|_x)" + UNIT, re.I)
UNNAMED = re.compile(r"column \d+")


class Columns(NamedTuple):
    name: str
    plus: int
    cross: int | None = None


def of_one_waveform(name: str, headers: Sequence[str]) -> Columns:
    """Return the columns of a waveform's own file. Without headers, h₊ comes first."""
    if len(headers) == 1:
        return Columns(name, 0)
    crosses = [index for index, header in enumerate(headers) if CROSS.match(header)]
    if all(map(UNNAMED.fullmatch, headers)):
        crosses = [1]
    if len(headers) > 2 or len(crosses) != 1:
        raise InputError(
            "a waveform file has two columns, time and strain, or three: time, h_plus and h_cross. "
            f"Besides any time, this has {', '.join(headers)}"
        )
    return Columns(name, 1 - crosses[0], crosses[0])


def of_a_table(headers: Sequence[str]) -> list[Columns]:
    """Return a waveform for each column, or for each pair if all are named as pairs."""
    plus = dict(_named(PLUS, headers))
    cross = dict(_named(CROSS, headers))
    if plus.keys() == cross.keys() and 2 * len(plus) == len(headers):
        return [Columns(name or "h", index, cross[name]) for name, index in plus.items()]
    return [Columns(name, index) for index, name in enumerate(headers)]


def _named(polarisation: re.Pattern, headers: Sequence[str]) -> Iterator[tuple[str, int]]:
    for index, header in enumerate(headers):
        found = polarisation.match(header)
        if found:
            yield found[1], index
