"""The one place that decides a time axis, for files and Python objects alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.units import YEAR, rate_text
from semipsd.readers.clock import dates
from semipsd.readers.clock.grid import JITTER, UnevenError, even_grid, simplest
from semipsd.readers.clock.rounding import rounded_grid, rounded_rate
from semipsd.readers.clock.units import COUNT, SECOND, Unit, parse_unit, stated_unit
from semipsd.readers.request import Request

WAY_OUT = "If the rows are evenly spaced all the same, give --time-column none and --sample-rate"
ELSEWHERE = (
    "semipsd takes only evenly spaced samples. For uneven ones, use astropy's LombScargle, or a "
    "Gaussian process as in celerite2"
)
NEARLY_EVEN = 3  # steps, by which stamps may stray from a line while their rows could be even
ROUNDED = "The stamps keep to that rate but for their rounding, so no rows are taken to be absent."
ROUNDED_WITH_GAPS = "The stamps keep to that rate but for their rounding, and any absent rows."
EPOCHS = {"ms": 1e12, "us": 1e15, "ns": 1e18}  # since 1970: from 2001, and up to 4 times that
JULIAN = 2.3e6, 2.5e6


@dataclass(frozen=True)
class Axis:
    """What a source says of its times."""

    rate: float | None = None
    start: float = 0.0
    origin: str = "the file"  # of the rate
    time_unit: str = "s"
    assumed: str = ""  # a note, for as long as the user's own rate does not confirm it
    yields: bool = False  # to the user's rate, as a counter does
    notes: tuple[str, ...] = ()
    time_zero: float | None = None  # as for a `Series`

    @classmethod
    def stepped(cls, step: float, start: float, unit: str, origin: str, request: Request) -> "Axis":
        """From a step and a start in a stated unit."""
        if not 0 < step < np.inf:
            return cls()
        found = request.unit or stated_unit(["", unit], "its axis") or SECOND
        if found == COUNT:
            return cls()
        if found != SECOND:
            origin += f" in {found.name}"
        return cls(simplest(1 / (step * found.size)), start * found.size, origin, found.base)

    def settled(self, request: Request) -> "Axis":
        """With the user's say, and a note of where the rate came from."""
        given, axis = request.sample_rate, Axis() if request.untimed else self
        if given is None and axis.rate is None:
            raise InputError("it has no times and states no rate: give --sample-rate")
        if given is not None and (axis.rate is None or axis.yields):
            axis = Axis(given, origin="--sample-rate", notes=axis.notes)
        assert axis.rate is not None
        said = f"{rate_text(axis.rate, axis.time_unit)}, from {axis.origin}"
        if given is not None and abs(given / axis.rate - 1) > 1e-4:
            unit = "--time-unit if that unit is wrong, or " if axis.assumed else ""
            raise InputError(
                f"--sample-rate is {given:.10g} Hz, but the data say {said}. "
                f"Give {unit}--time-column none to overrule them"
            )
        note = f"Sample rate: {said}." + (f" {axis.assumed}" if axis.assumed and not given else "")
        return replace(axis, rate=given or axis.rate, notes=(note, *axis.notes))


@dataclass(frozen=True)
class Clock:
    """A column of stamps, and what they mean."""

    what: str  # such as "the column Time"
    unit: Unit
    assumed: str = ""
    yields: bool = False
    zero: Any = None  # the earliest of the first stamps, if they are dates or durations
    time_zero: float | None = None  # the date from which plain numbers count, if the header has it

    @classmethod
    def of(cls, what: str, header: Sequence[str], head: Any, request: Request) -> "Clock":
        """`header` is the column's name and the cells below it, and `head` its first stamps."""
        if head.dtype.kind in "Mm":
            if request.unit and head.dtype.kind == "M":
                raise InputError(f"--time-unit does not apply, as {what} holds dates")
            return cls(what, SECOND, zero=head.min())
        if request.unit:
            return cls(what, request.unit)
        unit, first = stated_unit(header, what), float(np.nanmin(head, initial=np.inf))
        if unit == COUNT and request.sample_rate is None:
            raise InputError(f"{what} only counts the samples: give --sample-rate")
        if unit == COUNT:
            return cls(what, SECOND, yields=True)
        if unit:
            return cls(what, unit, time_zero=dates.since(header) if unit.base == "s" else None)
        if np.all(head % 1 == 0) and np.median(np.abs(np.diff(head))) == 1 and first < 1e11:
            assumed = "That counts in ones, and seconds were assumed: give --sample-rate otherwise."
            if request.sample_rate or "date" not in header[0].lower():
                return cls(what, SECOND, assumed, yields=True)
        for name, least in EPOCHS.items():
            if least <= first < 4 * least and (unit := parse_unit(name)):
                return cls(
                    what,
                    unit,
                    "It looks like time since 1970: --time-unit changes that.",
                    time_zero=0.0,
                )
        if 1e11 <= first < np.inf or JULIAN[0] < first < JULIAN[1] or header[0].lower() == "date":
            like = " like Julian dates" if JULIAN[0] < first < JULIAN[1] else ""
            raise InputError(
                f"{what} holds plain numbers{like}, from {first:.14g}: name their unit with "
                "--time-unit, such as d, ms or s"
            )
        return cls(what, SECOND, "It states no unit, so seconds were assumed: see --time-unit.")

    def numbers(self, stamps: Any) -> Array:
        """In the clock's own unit, in which rounding can still be seen."""
        return np.asarray(stamps if self.zero is None else (stamps - self.zero).total_seconds())

    def mended(self, times: Array) -> tuple[Array, list[str], float | None]:
        """A whole column's numbers, without the jumps that clocks make, and their `time_zero`.

        Dates with no time zone are taken to be in UTC.
        """
        if self.zero is None:
            return times, [], self.time_zero
        times, notes = dates.without_jumps(times, self.zero)
        first = np.nanmin(times)
        since = dates.after(self.zero, first)
        zone = ", which is taken to be in UTC" if getattr(since, "tzinfo", True) is None else ""
        note = f"Times are seconds since {str(since).removeprefix('0 days ')}{zone}."
        return times - first, [note, *notes], since.timestamp() if hasattr(since, "year") else None

    def axis(
        self, times: Array, where: Callable[[int], str], request: Request
    ) -> tuple[Axis, Array]:
        """Also each time's place on the axis."""
        unit, start = self.unit, float(times[0] * self.unit.size)
        if request.sample_rate and _in_bursts(times * unit.size, request.sample_rate):
            note = f"The rows share their stamps in bursts, which agree with that: see {self.what}."
            axis = Axis(request.sample_rate, start, "--sample-rate", unit.base, notes=(note,))
            return axis, np.arange(times.size)
        if (months := dates.months(times, self.zero)) is not None:
            times, unit = months, Unit("months", YEAR / 12)
        seconds = unit.size * (1 if unit.base == "s" else YEAR)
        if rate := rounded_rate(times, seconds):
            places, notes = np.arange(times.size), [ROUNDED]
        elif (grid := rounded_grid(times, seconds)) and (
            request.gaps == "fill" or grid.places[-1] < times.size
        ):
            rate, places, notes = grid.rate, grid.places, [ROUNDED_WITH_GAPS]
        else:
            try:
                rate, places, stray = even_grid(times, where, request.gaps == "fill")
            except InputError as error:
                raise InputError(
                    ". ".join([f"{self.what}: {error}", *_advice(error, times)])
                ) from None
            share = f"{stray:.1%} of a step" if stray < 1 else f"{stray:.3g} steps"
            notes = [f"The stamps stray from an even grid by up to {share}, which was ignored."]
            notes *= stray > 0
        origin = f"the dates in {self.what}" if self.zero is not None else self.what
        if self.zero is None and not self.yields:
            origin += f" in {unit.name}"
        rate = simplest(rate / unit.size)
        axis = Axis(rate, start, origin, unit.base, self.assumed, self.yields, (*notes,))
        return axis, places


def overruling(series: Series, what: str, steps: Array) -> Series:
    """Say that a rate was taken in place of these steps, if they look like those of times."""
    if not (np.all(steps > 0) or np.all(steps < 0)):
        return series
    said = f"The rate was taken as given, and not from {what}"
    if np.ptp(steps) <= 2 * JITTER * abs(steps.mean()) and _are_nearly_even(steps.cumsum()):
        return series.noting(f"{said}, whose step is {abs(steps.mean()):.6g}.")
    warning = (
        f"{said}, whose steps are uneven. If the samples were taken at those times, the PSD is "
        f"wrong: {ELSEWHERE}. If not, give --time-column none."
    )
    return replace(series, warnings=(*series.warnings, warning))


def _advice(error: InputError, times: Array) -> list[str]:
    return [ELSEWHERE] * isinstance(error, UnevenError) + [WAY_OUT] * _are_nearly_even(times)


def _are_nearly_even(times: Array) -> bool:
    """Return whether all but a few rows lie near the line from the first time to the last."""
    rows = np.flatnonzero(np.isfinite(times))
    if rows.size < 2 or not (step := (times[rows[-1]] - times[rows[0]]) / np.ptp(rows)):
        return True
    strays = (times[rows] - times[rows[0]]) / step - rows
    return bool(np.ptp(np.quantile(strays, [0.01, 0.99])) < NEARLY_EVEN)


def _in_bursts(times: Array, rate: float) -> bool:
    """Whether rows were stamped several at a time, and keep to this rate with none lost."""
    steps = np.diff(times)
    if np.mean(steps == 0) < 0.3 or not steps.min() == 0 < steps.max():
        return False
    return bool(np.ptp(times - np.arange(times.size) / rate) < 1.5 * np.median(steps[steps > 0]))
