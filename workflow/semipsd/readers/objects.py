"""A series from whatever Python object the user holds it in."""

from dataclasses import replace
from typing import Any

import numpy as np

from semipsd.core.checks import number
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.readers.detectors import detector_of
from semipsd.readers.timing import agreed_rate, even_rate, seconds
from semipsd.readers.values import real_values


def as_series(
    x: Any,
    sample_rate: float | None = None,
    start: float | None = None,
    settings: Settings | None = None,
) -> Series:
    """From an array, a pandas series, or a gwpy or PyCBC time series, known by their attributes."""
    if isinstance(x, Series):
        agreed_rate(x.sample_rate, sample_rate, "sample_rate")
        return x if start is None else replace(x, start=number("start", start))
    rate, origin, detector = None, None, ""
    if hasattr(x, "delta_t"):
        x, rate, origin = x.numpy(), 1 / float(x.delta_t), float(x.start_time)
    elif hasattr(x, "t0") and hasattr(x, "sample_rate"):
        detector = detector_of(str(x.name or ""))
        x, rate, origin = x.value, float(x.sample_rate.value), float(x.t0.value)
    elif hasattr(x, "iloc") and len(x) > 1:
        rate, origin = _index_timing(x.index, sample_rate)
    values = real_values(x)
    origin = origin or 0.0 if start is None else number("start", start)
    series = Series(values, agreed_rate(rate, sample_rate, "sample_rate") or 1.0, origin, detector)
    return series


def _index_timing(index: Any, given: float | None) -> tuple[float | None, float | None]:
    """Dates and floats are times. Whole numbers are mere labels, but a gap in them is a gap."""
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    kind = index.dtype.kind
    if kind not in "Mmfiu":
        return None, None
    times = seconds(index) if kind in "Mm" else np.asarray(index, float)
    rate = even_rate(times, lambda row: f"position {row} of the index ({index[row]})", kind == "M")
    return (None, None) if kind in "iu" and given else (rate, float(times[0]))
