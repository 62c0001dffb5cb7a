"""An evenly sampled series."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.units import time_text


@dataclass(frozen=True)
class Series:
    """What `semipsd.read` returns. NumPy takes it for its values."""

    values: Array  # NaN where a sample is missing
    sample_rate: float
    start: float = 0.0
    detector: str = ""  # such as H1, if the source says that this is a detector's strain
    time_unit: str = "s"
    notes: tuple[str, ...] = ()  # what was inferred while reading
    warnings: tuple[str, ...] = ()  # what the source says against its own data
    trusted: bool = False  # whether repeated values and long runs are known to be data

    @property
    def end(self) -> float:
        return self.start + self.values.size / self.sample_rate

    @property
    def time(self) -> Array:
        return self.start + np.arange(self.values.size) / self.sample_rate

    def when(self, index: float) -> str:
        return time_text(self.start + index / self.sample_rate, self.sample_rate)

    def spans(self, runs: Array, most: int = 5) -> str:
        """Runs of samples, in words."""
        listed = ", ".join(f"{self.when(a)} to {self.when(b)}" for a, b in runs[:most])
        return listed + f" and {len(runs) - most:,} more" * (len(runs) > most)

    def excerpt(self, first: int, stop: int) -> "Series":
        start = float(self.start + first / self.sample_rate)
        return replace(self, values=self.values[first:stop], start=start)

    def noting(self, *notes: str) -> "Series":
        return replace(self, notes=(*self.notes, *notes))

    def __len__(self) -> int:
        return self.values.size

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype, copy=copy)
