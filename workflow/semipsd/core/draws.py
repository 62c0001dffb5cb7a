"""Draws of named variables, each of a fixed or a varying length."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.stored import stored


class Row(NamedTuple):
    """One draw of a variable whose length changes from draw to draw."""

    values: Array


@stored("ragged")
@dataclass(frozen=True)
class Ragged:
    """Rows of different lengths. Row i holds `values[bounds[i] : bounds[i + 1]]`."""

    values: Array
    bounds: Array

    @classmethod
    def of(cls, rows: Sequence[Array]) -> "Ragged":
        return cls(np.concatenate(rows), np.cumsum([0, *map(len, rows)]))

    def rows(self) -> list[Array]:
        return [self.values[first:stop] for first, stop in pairwise(self.bounds)]

    @property
    def lengths(self) -> Array:
        return self.bounds[1:] - self.bounds[:-1]

    @property
    def owners(self) -> Array:
        """The row of each value."""
        return np.arange(len(self)).repeat(self.lengths)

    def __len__(self) -> int:
        return self.bounds.size - 1

    def __getitem__(self, which: Array | slice) -> "Ragged":
        firsts = self.bounds[:-1][which]
        lengths = self.lengths[which]
        bounds = np.r_[0, lengths.cumsum()]
        places = np.arange(bounds[-1]) + np.repeat(firsts - bounds[:-1], lengths)
        return Ragged(self.values[places], bounds)


@stored("draws")
@dataclass(frozen=True)
class Draws:
    """Each variable has a row for each draw. The draws of one chain follow those of the last."""

    variables: dict[str, Any]

    @classmethod
    def single(cls, values: dict[str, Any]) -> "Draws":
        """Return one draw, with a copy of each of these values."""

        def row(value: Any) -> Array | Ragged:
            if isinstance(value, Row):
                return Ragged(value.values.copy(), np.array([0, value.values.size]))
            return np.array(value)[None]

        return cls({name: row(value) for name, value in values.items()})

    @classmethod
    def concatenate(cls, parts: Sequence["Draws"]) -> "Draws":
        def join(values: list) -> Array | Ragged:
            if isinstance(values[0], Ragged):
                bounds = np.concatenate([[0], *(each.lengths for each in values)]).cumsum()
                return Ragged(np.concatenate([each.values for each in values]), bounds)
            return np.concatenate(values)

        return cls({name: join([part[name] for part in parts]) for name in parts[0].variables})

    def take(self, which: Array | slice) -> "Draws":
        return Draws({name: values[which] for name, values in self.variables.items()})

    def thinned(self, count: int) -> "Draws":
        """Return at most so many draws, evenly spaced."""
        if count >= len(self):
            return self
        return self.take(evenly_spaced(len(self), count))

    def __getitem__(self, name: str) -> Any:
        return self.variables[name]

    def __len__(self) -> int:
        return len(next(iter(self.variables.values()), ()))


def evenly_spaced(total: int, count: int) -> Array:
    """Return the indices of so many draws among all."""
    return np.linspace(0, total - 1, count).astype(int)
