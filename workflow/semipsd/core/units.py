"""Units of time and of frequency."""

import math

DAY = 86_400.0
YEAR = 365.25 * DAY
MONTH = YEAR / 12


def time_span(length: float, unit: str) -> str:
    plural = "s" if unit != "s" and length != 1 else ""
    return f"{length:g} {unit}{plural}"


def period_text(frequency: float, unit: str, digits: int) -> str:
    """Long ones in days or years, rather than seconds."""
    period = 1 / frequency
    for length, name in ((YEAR, "year"), (DAY, "day")):
        if unit == "s" and period > 2 * length:
            period = period / length
            unit = name
    return time_span(float(f"{period:.{digits}g}"), unit)


def frequency_unit(time_unit: str) -> str:
    return "Hz" if time_unit == "s" else f"cycles per {time_unit}"


def psd_unit(unit: str, time_unit: str) -> str:
    """Return the unit of the PSD of values in `unit`, which may be unknown."""
    density = "per Hz" if time_unit == "s" else f"× {time_unit}"
    if not unit:
        return density
    return f"{unit}² {density}" if unit.isalpha() else f"({unit})² {density}"


def time_text(time: float, rate: float, time_zero: float | None = None) -> str:
    """Write a time finely enough to tell samples apart, with its date if there is one."""
    text = f"{time:.{_decimals(rate) + 1}f}".rstrip("0").rstrip(".")
    text = "0" if text == "-0" else text
    return text if time_zero is None else f"{text} ({date_text(time_zero + time, rate)})"


def date_text(since_1970: float, rate: float) -> str:
    """Write a date in ISO 8601, as finely as the samples are spaced."""
    import numpy as np  # the command line's --help needs this module, and should not wait

    if rate * MONTH < 1.1:  # they are average months apart, so stray from the first by a day or two
        since_1970 = since_1970 + MONTH / 4
        unit = "M"
    elif rate * DAY < 1.1 and not round(since_1970) % DAY:
        unit = "D"
    else:
        unit = ("s", "ms", "us")[min(-(-_decimals(rate) // 3), 2)]
    half = {"ms": 500, "us": 0}.get(unit, 500_000)  # NumPy rounds down
    moment = np.datetime64(round(since_1970 * 1e6) + half, "us")
    return str(np.datetime_as_string(moment, unit, "UTC"))  # type: ignore[call-overload]


def _decimals(rate: float) -> int:
    return max(0, math.ceil(math.log10(rate) - 1e-9))


def rate_text(rate: float, unit: str = "s") -> str:
    if unit != "s":
        return f"{rate:.8g} per {unit}"
    for size, name in ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz")):
        if rate >= size and rate % (size / 10) == 0:
            return f"{rate / size:g} {name}"
    for size, name in (
        (YEAR, "year"),
        (MONTH, "month"),
        (DAY, "day"),
        (3600, "hour"),
        (60, "minute"),
    ):
        if rate * size <= 1 + 1e-9:
            return f"{rate:.8g} Hz (every {time_span(float(f'{1 / rate / size:.6g}'), name)})"
    return f"{rate:.8g} Hz"
