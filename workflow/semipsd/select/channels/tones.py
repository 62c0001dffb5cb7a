"""Tones in several channels, of which one may show where the others have theirs."""

from dataclasses import replace

import numpy as np

from semipsd.core.arrays import runs
from semipsd.core.settings import Settings
from semipsd.select.condition import log_tones
from semipsd.select.peaks.tones import APART, NO_TONES, with_faint_tones
from semipsd.select.segment import Segment

MOST_SHARED = 4  # tones. More are a periodic drive, which has all that is known of the system
PERIODIC_DRIVE = (
    "The channels share many tones, as under a periodic drive. Those stay lines of the noise, so "
    "that the transfer functions are fitted through them."
)


def with_shared_tones(segments: list[Segment], settings: Settings) -> list[Segment]:
    """Look in each channel at the others' tones. One that was missed would seem not to reach it."""
    everywhere = np.concatenate([segment.tones.frequency for segment in segments])
    if not everywhere.size:
        return segments

    def completed(segment: Segment) -> Segment:
        degree = segment.degree + segment.drifts
        found = with_faint_tones(segment.less_steps(), degree, segment.tones, everywhere)
        return replace(segment, tones=found)

    segments = [completed(segment) for segment in segments]
    frequencies = np.sort(np.concatenate([segment.tones.frequency for segment in segments]))
    alike = np.diff(frequencies) * segments[0].n < APART
    if settings.tones is None and len(runs(alike)) > MOST_SHARED:
        for segment in segments:
            segment.log.choose("tones", False, PERIODIC_DRIVE)
        return [replace(segment, tones=NO_TONES) for segment in segments]
    for segment in segments:
        if segment.tones.frequency.size:
            log_tones(segment, settings)
    return segments
