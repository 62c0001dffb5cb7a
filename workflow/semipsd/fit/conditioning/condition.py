"""From a series to the segments that are fitted, with each choice that is made for the user."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from semipsd.core.arrays import Array, runs
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.settings import Settings, missing_marks, segment_length
from semipsd.core.spectra import band_of
from semipsd.core.units import frequency_unit
from semipsd.fit.conditioning.gate import glitches
from semipsd.fit.conditioning.segment import Segment
from semipsd.fit.conditioning.strain import is_strain, roll_off
from semipsd.fit.conditioning.trend import drift_degree, trend_degree
from semipsd.readers.values.checks import check_values
from semipsd.readers.values.disguise import mark_missing, suspicions

DETECTOR_FMIN = 20.0  # Hz: ground-based detectors are not calibrated, or not sensitive, far below
DETECTOR_TAPER = 0.4  # seconds at each end, as is usual in parameter estimation


class Conditioned(NamedTuple):
    series: Series  # without missing ends
    segments: list[Segment]
    notes: list[str]
    doubts: list[str]  # reasons to distrust the data, which become warnings


def condition(series: Series, settings: Settings, with_signal: bool = False) -> Conditioned:
    series = mark_missing(series, missing_marks(settings.missing))
    check_values(series, settings.gaps)
    series = _trimmed(series)
    rate, size = series.sample_rate, series.values.size
    n = segment_length(size, settings.segments)
    notes = list(series.notes)
    if len(holes := runs(np.isnan(series.values))):
        count = np.isnan(series.values).sum()
        notes.append(
            f"{count:,} of {size:,} samples ({count / size:.1%}) are missing, and were drawn with "
            f"the PSD: {series.spans(holes, 3)}."
        )
    if left := size - n * settings.segments:
        notes.append(f"The last {left} of {size} samples were left over from equal segments.")

    fmin, taper = settings.fmin, settings.taper
    if (fmin is None or taper is None) and is_strain(series, n):
        if fmin is None and (settings.fmax or rate) > DETECTOR_FMIN:
            fmin = DETECTOR_FMIN
            notes.append(
                f"Detector strain: the band starts at {fmin:g} Hz (set fmin to change it)."
            )
        if taper is None:
            taper = min(DETECTOR_TAPER, n / rate / 2)
            notes.append(f"Detector strain: tapered over {taper:g} s at each end (set taper).")
    if (taper or 0) > n / rate / 2:
        raise InputError(f"taper is {taper:g} s at each end, but a segment lasts {n / rate:g} s")
    fmax = settings.fmax
    if with_signal and fmax is None and (knee := roll_off(series)) and knee > 2 * (fmin or 0):
        fmax = knee
        notes.append(
            f"The data were low-pass filtered, but the basis was not: the band stops at {fmax:g} "
            f"{frequency_unit(series.time_unit)}, below their roll-off (set fmax to change it)."
        )
    band_of(n, rate, fmin, fmax)
    padded = taper is None and settings.model == "spline"
    segments = [
        Segment(
            series,
            first,
            series.values[first : first + n],
            fmin,
            fmax,
            taper or 0.0,
            padded,
            settings.degree,
        )
        for first in range(0, n * settings.segments, n)
    ]
    for segment in segments:
        _check_segment(segment)
    if settings.gate:
        cuts = [glitches(segment) for segment in segments]
        segments = [
            replace(s, values=np.where(cut, np.nan, s.values))
            for s, cut in zip(segments, cuts, strict=True)
        ]
        gated = runs(np.concatenate(cuts))
        notes.append(
            f"Gated: {series.spans(gated, 20)}." if len(gated) else "Nothing needed a gate."
        )
    drift = _typical(drift_degree, segments) if padded else 0
    if degree := max(settings.degree, drift):
        segments = [replace(segment, degree=degree) for segment in segments]
        why = ", as noise this steep drifts by itself" * (drift > settings.degree)
        notes.append(
            f"A trend of degree {degree} was fitted with the PSD{why}. Below frequency "
            f"{(degree + 1) * rate / (2 * n):.3g} the two cannot be told apart, so there "
            "the PSD is extrapolated."
        )
    doubts = [*series.warnings, *suspicions(series), *_trend_doubts(segments, degree)]
    return Conditioned(series, segments, notes, doubts)


def _trimmed(series: Series) -> Series:
    first, last = np.flatnonzero(~np.isnan(series.values))[[0, -1]]
    if not (lost := series.values.size - (last + 1 - first)):
        return series
    return series.excerpt(first, last + 1).noting(
        f"{lost:,} missing samples at the ends were trimmed."
    )


def _check_segment(segment: Segment) -> None:
    known = segment.values[~np.isnan(segment.values)]
    if known.size < segment.n / 2:
        raise InputError(
            f"over half of the segment from {segment.start:.14g} is missing: "
            "use fewer segments, or another stretch"
        )
    if not np.ptp(known):
        raise InputError(f"the segment from {segment.start:.14g} is constant: it has no PSD")


def _typical(degree_of: Callable[[Array], int], segments: list[Segment]) -> int:
    return int(np.median([degree_of(segment.values) for segment in segments[:9]]))


def _trend_doubts(segments: list[Segment], fitted: int) -> list[str]:
    """Under a taper, a trend reaches only the lowest few frequencies."""
    if segments[0].taper and segments[0].band.start > 16:
        return []
    degree = _typical(trend_degree, segments)
    if degree <= fitted:
        return []
    option = "linear" if degree == 1 else degree
    return [
        "The series has a trend, which raises the PSD at the lowest frequencies: fit it too, with "
        f"--detrend {option} (detrend={option!r})."
    ]
