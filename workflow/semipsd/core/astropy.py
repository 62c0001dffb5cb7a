"""Times and units as astropy has them, and so gwpy."""

from typing import Any

from semipsd.core.optional import optional

GPS_ZERO = 315_964_800  # in seconds since 1970


def gps_time(time: float | None, time_zero: float | None) -> float | None:
    """Return a series's time as a GPS time. An undated one is taken to be that already."""
    if time is None or time_zero is None:
        return time
    if time + time_zero < GPS_ZERO:
        return None
    return float(optional("astropy.time", "to_gwpy").Time(time + time_zero, format="unix").gps)


def density_unit(unit: str) -> Any:
    """Return the unit of the PSD of values in `unit`. One that astropy lacks keeps its name."""
    units = optional("astropy.units", "to_gwpy")
    try:
        known = units.Unit(unit)
    except ValueError:
        known = units.def_unit(unit)
    return known**2 / units.Hz
