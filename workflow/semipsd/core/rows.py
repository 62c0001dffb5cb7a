"""A model's draws, a row for each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semipsd.core.arrays import Array

NO_MARKS = np.empty(0, np.int32)


@dataclass(frozen=True)
class Rows:
    """Each has the same number of `values`, and any number of integer `marks`."""

    values: Array  # (row, parameter)
    marks: Array  # row i has those from bounds[i] up to bounds[i + 1]
    bounds: Array

    @classmethod
    def of(cls, values: Array, marks: Sequence[Array] = ()) -> "Rows":
        if not len(marks):
            return cls(values, NO_MARKS, np.zeros(len(values) + 1, np.int64))
        return cls(values, np.concatenate(marks), np.cumsum([0, *map(len, marks)]))

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        values = np.concatenate([part.values for part in parts])
        if not any(part.marks.size for part in parts):
            return cls.of(values)
        sizes = np.concatenate([[0], *(np.diff(part.bounds) for part in parts)])
        return cls(values, np.concatenate([part.marks for part in parts]), np.cumsum(sizes))

    def marks_by_row(self) -> list[Array]:
        return np.split(self.marks, self.bounds[1:-1])

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, which: Array | slice) -> "Rows":
        rows = np.arange(len(self))[which]
        marked = rows if self.marks.size else ()
        marks = [self.marks[self.bounds[row] : self.bounds[row + 1]] for row in marked]
        return Rows.of(self.values[rows], marks)


def spread(size: int, count: int) -> Array:
    """At most `count` of `size` rows, evenly spaced."""
    return np.arange(size) if count >= size else np.linspace(0, size - 1, count).astype(int)
