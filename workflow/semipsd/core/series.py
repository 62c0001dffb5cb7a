"""An evenly sampled series."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.stored import stored
from semipsd.core.units import time_text


@stored("series")
@dataclass(frozen=True)
class Series:
    """An evenly sampled series, as `semipsd.read` returns it. NumPy takes it for its values.

    Attributes
    ----------
    values : ndarray, shape (samples,)
        In the data's own unit, with NaN where a sample is missing.
    sample_rate : float
        In samples per `time_unit`, which is usually Hz.
    start : float
        The time of the first sample, in `time_unit`.
    detector : str
        Such as "H1", if the source says that this is a detector's strain.
    time_unit : str
        "s", or "year" for a series that is dated by years or months.
    notes : tuple of str
        What was inferred while reading.
    warnings : tuple of str
        What the source says against its own data.
    trusted : bool
        Whether repeated values and long runs are known to be data.
    time_zero : float or None
        If the series is dated, the moment at which its time is 0, in seconds since 1970 in UTC.
    unit : str
        That of the values, if the source states it.
    """

    values: Array
    sample_rate: float
    start: float = 0.0
    detector: str = ""
    time_unit: str = "s"
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    trusted: bool = False
    time_zero: float | None = None
    unit: str = ""

    @property
    def end(self) -> float:
        """The time one step after the last sample, in `time_unit`."""
        return self.start + self.values.size / self.sample_rate

    @property
    def time(self) -> Array:
        """The time of each sample, of shape (samples,), in `time_unit`."""
        return self.start + np.arange(self.values.size) / self.sample_rate

    def when(self, index: float) -> str:
        """A sample's time, in words.

        Parameters
        ----------
        index : float
            The sample, from 0.

        Returns
        -------
        str
            With enough decimals to tell it from its neighbours, and its date if it has one.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> series = semipsd.Series(np.arange(8.0), sample_rate=4, start=100)
        >>> series.when(3)
        '100.75'
        """
        return time_text(self.start + index / self.sample_rate, self.sample_rate, self.time_zero)

    def spans(self, runs: Array, most: int = 5) -> str:
        """Runs of samples, in words.

        Parameters
        ----------
        runs : ndarray, shape (runs, 2)
            The first sample of each, and one past its last.
        most : int
            How many to list.

        Returns
        -------
        str

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> series = semipsd.Series(np.arange(8.0), sample_rate=4, start=100)
        >>> series.spans(np.array([[0, 2]]))
        '100 to 100.5'
        """
        listed = ", ".join(f"{self.when(a)} to {self.when(b)}" for a, b in runs[:most])
        return listed + (f" and {len(runs) - most:,} more" if len(runs) > most else "")

    def excerpt(self, first: int, stop: int) -> "Series":
        """A part of the series.

        Parameters
        ----------
        first, stop : int
            Its first sample, and one past its last.

        Returns
        -------
        Series

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> series = semipsd.Series(np.arange(8.0), sample_rate=4, start=100)
        >>> series.excerpt(4, 8).start
        101.0
        """
        start = float(self.start + first / self.sample_rate)
        return replace(self, values=self.values[first:stop], start=start)

    def noting(self, *notes: str) -> "Series":
        """The same series, with more notes.

        Parameters
        ----------
        *notes : str
            Sentences that a fit will print.

        Returns
        -------
        Series

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> series = semipsd.Series(np.arange(8.0), sample_rate=4, start=100)
        >>> series.noting("Calibrated.").notes
        ('Calibrated.',)
        """
        return replace(self, notes=(*self.notes, *notes))

    def __len__(self) -> int:
        return self.values.size

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype, copy=copy)
