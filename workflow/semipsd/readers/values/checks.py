"""The checks on a series's values."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from semipsd.core.arrays import Array, runs
from semipsd.core.errors import InputError, TooLongError
from semipsd.core.series import Series
from semipsd.core.settings import MAX_SAMPLES, MIN_SAMPLES

ZERO_RUN = 32  # this many exact zeros in a row are a gap, unless zeros are common in the data
COMPLEX = (
    "the samples are complex, and semipsd fits only real ones. For a two-sided spectrum, as of I "
    "and Q, use scipy.signal.welch"
)


def check_length(samples: int) -> None:
    if samples > MAX_SAMPLES:
        raise TooLongError(
            f"the stretch has {samples:,} samples, over the limit of {MAX_SAMPLES:,}: "
            "take a shorter one (--duration), or pool it in epochs (--epoch-length)"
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
            raise InputError(COMPLEX)
        if values.ndim == 0 or (values.size != max(values.shape) and values.size):
            raise InputError(f"expected one series, but got an array of shape {values.shape}")
        check_length(max(values.size, MIN_SAMPLES))
        return np.array(np.ma.filled(values.astype(float), np.nan)).ravel()
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"the series must hold numbers, but this is {x!r:.60}") from None


def as_floats(column: Any) -> Array:
    """NumPy would drop imaginary parts, with only a warning."""
    if np.iscomplexobj(column):
        raise InputError(COMPLEX)
    return np.asarray(column, float)


def holes(values: Array) -> list[tuple[int, int, str]]:
    """The runs that `gaps="refuse"` refuses."""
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
        bounds += [(offset + a, offset + b) for a, b, _ in holes(chunk)]
        offset += chunk.size
    spans = zip(bounds, [*bounds[1:], (offset, offset)], strict=True)
    starts = [min(max(first, a), b - length) for (_, a), (b, _) in spans if b - a >= length]
    return min(starts, key=lambda start: abs(start - first), default=None)


def check_values(
    series: Series, gaps: str = "fill", surroundings: Iterable[Array] = (), first: int = 0
) -> None:
    """`surroundings` is the whole file, where the series begins at `first`. It is read lazily."""
    values, absent = series.values, np.isnan(series.values)
    known = values[~absent]
    if known.size and np.all(known == known[0]) and np.isfinite(known[0]):
        raise InputError(f"the series is constant (every value is {known[0]:g}): it has no PSD")
    if gaps == "refuse" and holes(values):
        raise InputError(_describe_holes(series, surroundings, first))
    if np.isinf(known).any():
        cure = "To treat infinities as missing, give --missing inf"
        raise InputError(f"{_describe_holes(series, surroundings, first)}. {cure}")
    if known.size < MIN_SAMPLES:
        raise InputError(
            f"too many of the samples are missing ({known.size:,} are left): "
            f"{_describe_holes(series, surroundings, first)}"
        )
    if not 1e-100 < np.ptp(known) < 1e100:
        raise InputError(f"the values span {np.ptp(known):g}: rescale them to within 1e±100")


def is_mostly_missing(series: Series) -> bool:
    """Between its first and its last known sample."""
    known = np.flatnonzero(~np.isnan(series.values))
    return bool(known.size and known.size < (known[-1] + 1 - known[0]) / 2)


def check_mostly_known(series: Series) -> None:
    """So that the missing samples can be drawn."""
    if is_mostly_missing(series):
        raise InputError(
            f"over half of the samples are missing ({np.sum(~np.isnan(series.values)):,} are left)"
            f": {_describe_holes(series, (), 0)}"
        )


def _describe_holes(series: Series, surroundings: Iterable[Array], first: int) -> str:
    found, size, at = holes(series.values), series.values.size, series.when
    listed = "; ".join(f"{kind} from {at(a)} to {at(b)}" for a, b, kind in found[:5])
    message = f"the stretch has {listed}"
    if len(found) > 5:
        message += f"; and {len(found) - 5} more"
    if (clean := nearest_clean(surroundings, first, size)) is not None:
        return f"{message}. The nearest clean stretch of this length starts at {at(clean - first)}"
    marks = [(0, 0, ""), *found, (size, 0, "")]
    a, b = max(
        ((one[1], other[0]) for one, other in pairwise(marks)), key=lambda span: span[1] - span[0]
    )
    if b - a < MIN_SAMPLES:
        return message
    return f"{message}. Its longest clean stretch is from {at(a)} to {at(b)}"
