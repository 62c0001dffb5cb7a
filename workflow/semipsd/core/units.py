"""Units of time and of frequency."""

import math

DAY = 86_400.0
YEAR = 365.25 * DAY


def time_span(length: float, unit: str) -> str:
    return f"{length:g} {unit}" + "s" * (unit != "s" and length != 1)


def frequency_unit(time_unit: str) -> str:
    return "Hz" if time_unit == "s" else f"cycles per {time_unit}"


def time_text(time: float, rate: float) -> str:
    """With enough decimals to tell neighbouring samples apart."""
    decimals = max(0, math.ceil(math.log10(rate) - 1e-9)) + 1
    text = f"{time:.{decimals}f}".rstrip("0").rstrip(".")
    return "0" if text == "-0" else text
