"""A series in a file, before the stretch is cut from it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.checks import number, positive
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.readers.timing import agreed_rate
from semipsd.readers.values import check_length, check_values, real_values

BLOCK = 2**20


@dataclass(frozen=True)
class Request:
    """What the user said about a file."""

    sample_rate: float | None = None
    column: str | int | None = None
    channel: str | None = None
    start: float | None = None
    duration: float | None = None

    def __post_init__(self) -> None:
        for name, check in (("sample_rate", positive), ("duration", positive), ("start", number)):
            if getattr(self, name) is not None:
                check(f"--{name.replace('_', '-')}", getattr(self, name))


@dataclass
class Source:
    size: int
    blocks: Callable[[int, int], Iterator[Array]]  # the samples from low up to high, in pieces
    sample_rate: float | None = None
    start: float = 0.0
    detector: str = ""
    time_unit: str = "s"
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, samples: Any, *details: Any) -> "Source":
        """From anything that can be sliced without reading the rest."""

        def blocks(low: int, high: int) -> Iterator[Array]:
            return (samples[first : min(first + BLOCK, high)] for first in range(low, high, BLOCK))

        return cls(len(samples), blocks, *details)

    def cut(self, request: Request) -> Series:
        rate = agreed_rate(self.sample_rate, request.sample_rate, "--sample-rate")
        if rate is None:
            raise InputError("the file has no times and states no rate: give --sample-rate")
        first = 0 if request.start is None else round((request.start - self.start) * rate)
        span = f"the data span {self.start:.14g} to {self.start + self.size / rate:.14g}"
        if request.start is not None and not 0 <= first < self.size:
            raise InputError(f"--start is {request.start:.14g}, but {span}")
        count = self.size - first if request.duration is None else round(request.duration * rate)
        start = self.start + first / rate
        if first + count > self.size:
            raise InputError(f"the stretch ends at {start + count / rate:.14g}, but {span}")
        check_length(count)
        values = real_values(np.concatenate(list(self.blocks(first, first + count))))
        series = Series(values, rate, start, self.detector, self.time_unit, self.notes)
        check_values(series, "fill", self.blocks(0, self.size), first)
        return series
