"""Units of time and of frequency."""

import math

DAY = 86_400.0
YEAR = 365.25 * DAY


def time_span(length: float, unit: str) -> str:
    return f"{length:g} {unit}" + "s" * (unit != "s" and length != 1)


def period_text(frequency: float, unit: str, digits: int) -> str:
    """Long ones in days or years, rather than seconds."""
    period = 1 / frequency
    for length, name in ((YEAR, "year"), (DAY, "day")):
        if unit == "s" and period > 2 * length:
            period, unit = period / length, name
    return time_span(float(f"{period:.{digits}g}"), unit)


def frequency_unit(time_unit: str) -> str:
    return "Hz" if time_unit == "s" else f"cycles per {time_unit}"


def time_text(time: float, rate: float) -> str:
    """With enough decimals to tell neighbouring samples apart."""
    decimals = max(0, math.ceil(math.log10(rate) - 1e-9)) + 1
    text = f"{time:.{decimals}f}".rstrip("0").rstrip(".")
    return "0" if text == "-0" else text


def rate_text(rate: float, unit: str = "s") -> str:
    if unit != "s":
        return f"{rate:.8g} per {unit}"
    for size, name in ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz")):
        if rate >= size and rate % (size / 10) == 0:
            return f"{rate / size:g} {name}"
    for size, name in (
        (YEAR, "year"),
        (YEAR / 12, "month"),
        (DAY, "day"),
        (3600, "hour"),
        (60, "minute"),
    ):
        if rate * size <= 1 + 1e-9:
            return f"{rate:.8g} Hz (every {time_span(float(f'{1 / rate / size:.6g}'), name)})"
    return f"{rate:.8g} Hz"
