"""Units of time and of frequency."""

DAY = 86_400.0
YEAR = 365.25 * DAY


def time_span(length: float, unit: str) -> str:
    return f"{length:g} {unit}" + "s" * (unit != "s" and length != 1)


def frequency_unit(time_unit: str) -> str:
    return "Hz" if time_unit == "s" else f"cycles per {time_unit}"
