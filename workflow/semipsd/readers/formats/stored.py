"""Arrays that stay in their file until a part of them is asked for."""

from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import prod
from typing import Any

import numpy as np

from semipsd.readers.formats.declared import AUXILIARY


@dataclass
class Stored:
    """With as much of the interface of h5py's datasets as the readers use."""

    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[Any], Any]  # takes an index
    attrs: Mapping[str, Any] = field(default_factory=dict)
    parent: Any = None  # the group that holds it
    across: Mapping[str, int] = field(default_factory=dict)  # the dimensions that its columns span

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return prod(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, which: Any) -> Any:
        return self.read(which)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.asarray(self.read(...), dtype)


def auxiliary(dataset: Any) -> Stored:
    """Return an HDF5 dataset that is read only by name."""
    said = ChainMap[str, Any]({AUXILIARY: True}, dataset.attrs)
    return Stored(dataset.shape or (), dataset.dtype, dataset.__getitem__, said, dataset.parent)


def vector(size: int, read: Callable[[slice], Any]) -> Stored:
    """Floats, of which `read` is given only slices with both ends."""
    return Stored((size,), np.dtype(float), lambda which: read(slice(*which.indices(size)[:2])))


def lines_of(matrix: Any, shape: tuple[int, ...], axis: int) -> list[Stored]:
    """The vectors that run along this axis."""

    def line(at: int) -> Stored:
        return vector(shape[axis], lambda part: matrix[(at, part) if axis else (part, at)])

    return [*map(line, range(shape[1 - axis]))]


def time_first(
    array: Any, axis: int, attrs: Mapping[str, Any], dimensions: Sequence[str] = ()
) -> Stored:
    """Return a vector along this axis, or a column for each place in the others, in C's order."""
    others = array.shape[:axis] + array.shape[axis + 1 :]
    shape = (array.shape[axis], prod(others))

    def read(which: Any) -> Any:
        rows, column = which if isinstance(which, tuple) and which else (which, None)
        place = [slice(None)] * len(others) if column is None else np.unravel_index(column, others)
        along = rows if isinstance(rows, slice) else slice(None)
        found = np.asarray(array[(*place[:axis], along, *place[axis:])])
        if column is not None or shape[1] == 1:
            return found.ravel()
        return np.moveaxis(found, axis, 0).reshape(-1, shape[1])

    sizes = enumerate(zip(dimensions, array.shape, strict=False))
    across = {name: size for at, (name, size) in sizes if at != axis and size > 1}
    return Stored(shape[: 1 + (shape[1] != 1)], array.dtype, read, attrs, across=across)
