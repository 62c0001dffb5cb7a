"""From a series to the segments that are fitted, with each choice that is made for the user."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from semipsd.core.aliases import aliasing
from semipsd.core.arrays import Array, runs
from semipsd.core.choices import AS_GIVEN, Log
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.settings import Settings, missing_marks, segment_length
from semipsd.core.spectra import band_of
from semipsd.readers.values.checks import check_mostly_known, check_values
from semipsd.readers.values.disguise import mark_missing, suspicions
from semipsd.select.band import below_roll_off, choose_band, choose_ends
from semipsd.select.dither import dither
from semipsd.select.faults.choice import with_faults
from semipsd.select.gate import glitches
from semipsd.select.peaks.tones import MOST_TONES
from semipsd.select.segment import Segment
from semipsd.select.strain import choose_strain
from semipsd.select.trend import HIGHEST, SIGNALS_SHARE, choose_trend, expressed_shares

LISTED_GAPS = 3
LISTED_GATES = 20
LISTED_TONES = 5


def checked(series: Series, settings: Settings) -> Series:
    """Return the series with NaN for all that is missing, and without missing ends."""
    series = mark_missing(series, missing_marks(settings.missing))
    check_values(series, settings.gaps)
    check_mostly_known(series)
    first, last = np.flatnonzero(~np.isnan(series.values))[[0, -1]]
    lost = len(series) - (last + 1 - first)
    if not lost:
        return series
    note = f"{lost:,} missing samples at the ends were trimmed."
    return series.excerpt(first, last + 1).noting(note)


def condition(
    series: Series,
    settings: Settings,
    signal: Array | None = None,
    log: Log | None = None,
    channel: int = 0,
) -> list[Segment]:
    """Return the segments of a `checked` series, each with the log of its choices.

    `signal` has the vectors of one that is fitted too. A `log` has what was decided beforehand,
    which stands in place of the settings that were changed for it.
    """
    earlier = log or Log()
    log = Log(notes=[*series.notes, *earlier.notes], warnings=[*series.warnings])
    n = segment_length(len(series), settings.segments)
    _note_unused(series, n * settings.segments, log)
    strain = choose_strain(series, n, settings, log)
    band = choose_band(series, settings, strain, log)
    ends = choose_ends(n / series.sample_rate, settings, strain, log)
    if signal is not None:
        band = below_roll_off(band, series, log)
    band_of(n, series.sample_rate, *band)
    transients = _choose_transients(settings, strain, log)
    tones = _may_have("tones", settings, strain, log)
    envelope = _may_have("envelope", settings, strain, log)
    if strain and settings.model == "spline":
        _note_what_strain_lacks(settings, log)
    log.warnings += suspicions(series)
    log.warnings += aliasing(~np.isnan(series.values), series.sample_rate)
    log.warnings += settings.without_effect(band.fmin or 0, band.fmax or series.sample_rate / 2)

    def segment(first: int) -> Segment:
        values = series.values[first : first + n]
        found = Segment(series, first, values, *band, *ends, with_signal=signal is not None)
        return _checked(replace(found, channel=channel))

    segments = [segment(first) for first in range(0, n * settings.segments, n)]
    segments = _dithered(segments, settings.model == "spline" and not strain, log)
    if log.choose("gate", settings.gate, AS_GIVEN if settings.gate else "It cuts only on request."):
        segments = _gated(segments, tones is not False, log)

    # A tone can hide a trend, and a trend a slow tone. So each is judged with the other taken out.
    if tones is not False:
        segments = [_with_tones(each, HIGHEST, signal) for each in segments]
    segments = with_faults(segments, settings, strain, transients, log)
    if envelope is None and any(fault.matters for each in segments for fault in each.faults):
        reason = "It would take the faults of the recording for changes of level."
        envelope = log.choose("envelope", False, reason)
    degree, drifts = choose_trend(segments, settings, signal, log)
    if tones is not False:
        segments = [_with_tones(each, degree + drifts, signal) for each in segments]

    for choice in earlier.choices:
        log.choose(**vars(choice))
    parts: dict[str, Any] = {"degree": degree, "drifts": drifts, "transients": transients}
    segments = [replace(each, envelope=envelope, log=log.copy(), **parts) for each in segments]
    for each in segments if tones is not False else ():
        log_tones(each, settings)
    return segments


def log_tones(segment: Segment, settings: Settings) -> None:
    """Record what the search for tones found."""
    frequencies = segment.tones.frequency * segment.series.sample_rate
    reason = "No peak is a steady sinusoid."
    if frequencies.size:
        listed = ", ".join(f"{frequency:.4g}" for frequency in frequencies[:LISTED_TONES])
        more = " and more" if frequencies.size > LISTED_TONES else ""
        reason = (
            f"A steady sinusoid leaves next to nothing of the peak at frequency {listed}{more}."
        )
    if frequencies.size >= MOST_TONES:
        segment.log.warnings.append(
            f"The search for tones stopped at its limit of {MOST_TONES}. Any others are fitted as "
            "lines, whose power is far less certain: narrow the band with fmin and fmax."
        )
    segment.log.choose("tones", bool(settings.tones or frequencies.size), reason)


def check_overlap(names: Iterable[str], series: Collection[Series], what: str) -> None:
    if max(each.start for each in series) >= min(each.end for each in series):
        raise InputError(f"the {what} do not overlap in time: {spans_of(names, series)}")


def spans_of(names: Iterable[str], series: Iterable[Series]) -> str:
    pairs = zip(names, series, strict=True)
    return ", ".join(f"{name} spans {each.start:.14g} to {each.end:.14g}" for name, each in pairs)


def _note_unused(series: Series, used: int, log: Log) -> None:
    size = len(series)
    missing = np.isnan(series.values)
    if missing.any():
        log.notes.append(
            f"{missing.sum():,} of {size:,} samples ({missing.mean():.1%}) are missing, and were "
            f"drawn with the PSD: {series.spans(runs(missing), LISTED_GAPS)}."
        )
    if used < size:
        log.notes.append(
            f"The last {size - used} of {size} samples were left over from equal segments."
        )


def _choose_transients(settings: Settings, strain: bool, log: Log) -> bool:
    if settings.transients is not None:
        return log.choose("transients", settings.transients, AS_GIVEN)
    if not strain:
        return log.choose("transients", False, "By default they are fitted only in strain.")
    if settings.model == "spline" and not settings.gate:
        reason = "Detector strain: transients are fitted too (set transients to change it)."
        return log.announce("transients", True, reason)
    # The Bernstein model cannot follow lines, which the wavelets would then try to.
    instead = "the gate" if settings.gate else "the Bernstein model"
    reason = f"Detector strain: with {instead}, transients are fitted only on request."
    return log.announce("transients", False, reason)


def _may_have(part: str, settings: Settings, strain: bool, log: Log) -> bool | None:
    """Return whether tones or an envelope are fitted, or None if the data are to decide."""
    if getattr(settings, part) is not None:
        return log.choose(part, getattr(settings, part), AS_GIVEN)
    if settings.model != "spline":
        return log.choose(part, False, "The paper's model has no part that was not asked for.")
    if strain:
        reason = "The PSD of strain is for analyses that leave its lines and its level as they are."
        return log.choose(part, False, reason)
    return None


def _note_what_strain_lacks(settings: Settings, log: Log) -> None:
    lacks = {
        "tones": "tones stay in the noise",
        "envelope": "an envelope is fitted only on request",
    }
    clauses = [clause for part, clause in lacks.items() if getattr(settings, part) is None]
    if clauses:
        log.notes.append(f"Detector strain: {', and '.join(clauses)}.")


def _dithered(segments: list[Segment], allowed: bool, log: Log) -> list[Segment]:
    if not allowed:
        log.choose("dither", False, "Neither strain nor the paper's model gets any.", "model")
        return segments
    segments = [replace(each, dither=dither(each.values)) for each in segments]
    added = max(each.dither for each in segments)
    if added:
        log.notes.append(
            "The series has no noise but its rounding, so white noise of standard deviation "
            f"{added:.2g} was added."
        )
    reason = (
        "The series has no noise but its rounding." if added else "The series has its own noise."
    )
    log.choose("dither", bool(added), reason, "model")
    return segments


def _with_tones(segment: Segment, degree: int, signal: Array | None) -> Segment:
    """Find the segment's tones, but leave to the signal any that its basis can express."""
    segment = segment.with_tones(degree)
    if signal is None or not segment.tones.frequency.size:
        return segment
    turns = np.exp(2j * np.pi * np.outer(np.arange(segment.n), segment.tones.frequency))
    shares = expressed_shares(signal[:, segment.first :][:, : segment.n], turns.view(float))
    both_phases = shares[::2] + shares[1::2]
    return replace(segment, tones=segment.tones.where(both_phases < SIGNALS_SHARE))


def _gated(segments: list[Segment], with_tones: bool, log: Log) -> list[Segment]:
    cuts = [glitches(each.with_tones() if with_tones else each) for each in segments]
    spans = segments[0].series.spans(runs(np.concatenate(cuts)), LISTED_GATES)
    log.notes.append(f"Gated: {spans}." if spans else "Nothing needed a gate.")
    pairs = zip(segments, cuts, strict=True)
    return [replace(each, values=np.where(cut, np.nan, each.values)) for each, cut in pairs]


def _checked(segment: Segment) -> Segment:
    known = segment.values[~np.isnan(segment.values)]
    if known.size < segment.n / 2:
        raise InputError(
            f"over half of the segment from {segment.start:.14g} is missing: "
            "use fewer segments, or another stretch"
        )
    if not np.ptp(known):
        raise InputError(f"the segment from {segment.start:.14g} is constant: it has no PSD")
    return segment
