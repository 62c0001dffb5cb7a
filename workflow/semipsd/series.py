"""An evenly sampled series, from whatever the user holds it in, and the checks on its values."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from semipsd.arrays import Array
from semipsd.errors import InputError
from semipsd.settings import MAX_SAMPLES, MIN_SAMPLES, number, positive
from semipsd.timing import even_rate, seconds

ZERO_RUN = 32  # this many exact zeros in a row are a gap, unless zeros are common in the data


@dataclass(frozen=True)
class Series:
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


def as_series(x: Any, sample_rate: float | None = None, start: float | None = None) -> Series:
    """From an array, a pandas series, or a gwpy or PyCBC time series, known by their attributes."""
    if isinstance(x, Series):
        return x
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
    check_values(series)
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


def detector_of(channel: str) -> str:
    """H1, for a channel such as H1:GWOSC-4KHZ_R1_STRAIN."""
    prefix, _, rest = channel.partition(":")
    return prefix if len(prefix) == 2 and "strain" in rest.lower() else ""


def agreed_rate(own: float | None, given: float | None, option: str) -> float | None:
    if given is None:
        return own
    if own is not None and abs(positive(option, given) / own - 1) > 1e-4:
        raise InputError(f"{option} is {given:.10g} Hz, but the data say {own:.10g} Hz")
    return positive(option, given)


def check_length(samples: int) -> None:
    if samples > MAX_SAMPLES:
        raise InputError(
            f"the stretch has {samples:,} samples, over the limit of {MAX_SAMPLES:,}: "
            "take a shorter one (--duration)"
        )
    if samples < MIN_SAMPLES:
        raise InputError(
            f"the series is {'too short' if samples else 'empty'}: it has {samples} samples, "
            f"and at least {MIN_SAMPLES} are needed"
        )


def real_values(x: Any) -> Array:
    try:
        values = np.asanyarray(x)
        if values.dtype.kind not in "fiubcO":
            raise TypeError
        if values.dtype.kind == "c":
            raise InputError("the series is complex, but only real series have a one-sided PSD")
        if values.ndim == 0 or (values.size != max(values.shape) and values.size):
            raise InputError(f"expected one series, but got an array of shape {values.shape}")
        check_length(values.size)
        return np.array(np.ma.filled(values.astype(float), np.nan)).ravel()
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"the series must hold numbers, but this is {x!r:.60}") from None


def runs(mask: Array) -> Array:
    """A row of (first, one past the last) for each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def gaps(values: Array) -> list[tuple[int, int, str]]:
    """The runs that hold no data."""
    zeros = runs(values == 0)
    length = zeros[:, 1] - zeros[:, 0]
    common = length[length < ZERO_RUN].sum() > 0.01 * values.size  # counts, or coarse integers
    long = zeros[length >= max(ZERO_RUN, values.size // 10 if common else 0)]
    kinds = {"NaNs": runs(np.isnan(values)), "infinities": runs(np.isinf(values)), "zeros": long}
    return sorted((int(a), int(b), kind) for kind, found in kinds.items() for a, b in found)


def nearest_clean(chunks: Iterable[Array], first: int, length: int) -> int | None:
    """The index nearest to `first` at which `length` samples without a gap begin."""
    bounds, offset = [(0, 0)], 0
    for chunk in chunks:
        bounds += [(offset + a, offset + b) for a, b, _ in gaps(chunk)]
        offset += chunk.size
    spans = zip(bounds, [*bounds[1:], (offset, offset)], strict=True)
    starts = [min(max(first, a), b - length) for (_, a), (b, _) in spans if b - a >= length]
    return min(starts, key=lambda start: abs(start - first), default=None)


def check_values(series: Series, surroundings: Iterable[Array] = (), first: int = 0) -> None:
    """`surroundings` is the whole file, where the series begins at `first`. It is read lazily."""
    values, rate = series.values, series.sample_rate
    if np.all(values == values[0]) and values[0] != 0 and np.isfinite(values[0]):
        raise InputError(f"the series is constant (every value is {values[0]:g}): it has no PSD")
    if found := gaps(values):

        def at(index: int) -> str:
            return np.format_float_positional(series.start + index / rate, 6, trim="-")

        listed = "; ".join(f"{kind} from {at(a)} to {at(b)}" for a, b, kind in found[:5])
        message = f"the stretch has {listed}" + (f"; and {len(found) - 5} more" * (len(found) > 5))
        if not values.any():
            message += " (it is constant)"
        if (clean := nearest_clean(surroundings, first, values.size)) is not None:
            message += f". The nearest clean stretch of this length starts at {at(clean - first)}"
        else:
            marks = [(0, 0, ""), *found, (values.size, 0, "")]
            spans = [(one[1], other[0]) for one, other in pairwise(marks)]
            a, b = max(spans, key=lambda span: span[1] - span[0])
            if b - a >= MIN_SAMPLES:
                message += f". Its longest clean stretch is from {at(a)} to {at(b)}"
        raise InputError(message)
    if not 1e-100 < np.ptp(values) < 1e100:
        raise InputError(f"the values span {np.ptp(values):g}: rescale them to within 1e±100")
