"""An evenly sampled series."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from semipsd.core.arrays import Array


@dataclass(frozen=True)
class Series:
    """What `semipsd.read` returns. NumPy takes it for its values."""

    values: Array
    sample_rate: float
    start: float = 0.0
    detector: str = ""  # such as H1, if the source says that this is a detector's strain
    time_unit: str = "s"
    notes: tuple[str, ...] = ()  # what was inferred while reading

    @property
    def end(self) -> float:
        return self.start + self.values.size / self.sample_rate

    @property
    def time(self) -> Array:
        return self.start + np.arange(self.values.size) / self.sample_rate

    def __len__(self) -> int:
        return self.values.size

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype, copy=copy)
