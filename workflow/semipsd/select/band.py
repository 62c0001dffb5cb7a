"""The band that is fitted, and what keeps a segment's ends from leaking."""

from typing import NamedTuple

from semipsd.core.choices import AS_GIVEN, Log
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.core.units import frequency_unit
from semipsd.readers.formats.detectors import usable_band
from semipsd.select.strain import roll_off

DETECTOR_TAPER = 0.4  # seconds at each end, as is usual in parameter estimation


class Band(NamedTuple):
    """None stands for the lowest or the highest frequency that there is."""

    fmin: float | None
    fmax: float | None


def choose_band(series: Series, settings: Settings, strain: bool, log: Log) -> Band:
    """Choose the band. Where the user has set no limit, strain has its detector's own."""
    fmin, fmax = band = Band(settings.fmin, settings.fmax)
    for name, value in zip(Band._fields, band, strict=True):
        log.choose(name, value, "The band is not cut there." if value is None else AS_GIVEN)
    if not strain:
        return band
    low, high = usable_band(series.detector)
    if fmax is None and (fmin or 0) < high < series.sample_rate / 2:
        reason = (
            f"{series.detector}'s strain is calibrated up to {high:g} Hz, so the band stops there "
            "(set fmax to change it)."
        )
        fmax = log.announce("fmax", high, reason)
    if fmin is None and (fmax or series.sample_rate) > low:
        reason = f"Detector strain: the band starts at {low:g} Hz (set fmin to change it)."
        fmin = log.announce("fmin", low, reason)
    return Band(fmin, fmax)


def below_roll_off(band: Band, series: Series, log: Log) -> Band:
    """End the band below an anti-alias filter, or a signal would be judged mostly above it."""
    knee = roll_off(series) if band.fmax is None else None
    if not knee or knee <= 2 * (band.fmin or 0):
        return band
    reason = (
        f"The data were low-pass filtered, but the basis was not: the band stops at {knee:g} "
        f"{frequency_unit(series.time_unit)}, below their roll-off (set fmax to change it)."
    )
    return band._replace(fmax=log.announce("fmax", knee, reason))


def choose_ends(duration: float, settings: Settings, strain: bool, log: Log) -> tuple[float, bool]:
    """Return the taper, and whether a pad of missing samples joins the ends."""
    if settings.taper is not None:
        taper = log.choose("taper", settings.taper, AS_GIVEN)
    elif strain:
        taper = min(DETECTOR_TAPER, duration / 2)
        announce_taper(taper, log)
    else:
        taper = log.choose("taper", 0.0, "Only detector strain has a taper by default.")
    if taper > duration / 2:
        raise InputError(f"taper is {taper:g} s at each end, but a segment lasts {duration:g} s")

    if taper or settings.taper is not None:
        return taper, log.choose("pad", False, "The taper says how the ends are treated.", "taper")
    if settings.model != "spline":
        return taper, log.choose("pad", False, "The paper's likelihood has no pad.", "model")
    reason = "Unknown samples after the end keep it from leaking, and cost no data."
    return taper, log.choose("pad", True, reason, "taper")


def announce_taper(taper: float, log: Log) -> None:
    """Say that strain gets this taper."""
    reason = f"Detector strain: tapered over {taper:g} s at each end (set taper)."
    log.announce("taper", taper, reason)
