"""Where faults are sought, and which of them the user has asked to mend."""

from dataclasses import replace

import numpy as np
from scipy import special

from semipsd.core.arrays import Array
from semipsd.core.choices import Log
from semipsd.core.faults import Fault
from semipsd.core.settings import Settings, missing_marks
from semipsd.core.words import first_few
from semipsd.readers.values.disguise import clipped_samples
from semipsd.select.faults.search import CROWD_SAMPLES, find_faults
from semipsd.select.segment import Segment

LISTED = 5
REGULAR = 0.15  # the share by which an interval may differ from the usual one
FALSE_ALARM = 1e-3


def with_faults(
    segments: list[Segment], settings: Settings, strain: bool, transients: bool, log: Log
) -> list[Segment]:
    """Return the segments with their spikes missing or their steps as regressors, if so asked.

    Each lists the faults that are left.
    """
    mended = set()
    if "spikes" in missing_marks(settings.missing):
        mended.add("spikes")
    if settings.detrend == "steps":
        mended.add("steps")
    named = {"spikes", "steps", "settling"}
    reason = "A spike, a step or a decay must stand out from the noise's own tails and level."
    if strain or segments[0].with_signal:
        named = set()
        reason = "None are sought in strain or beside a signal, where one could be the signal."
    if transients or segments[0].series.trusted:
        named -= {"spikes"}
    if named or mended:
        segments = [_searched(each, named, mended) for each in segments]
    log.choose("faults", sorted({fault.kind for s in segments for fault in s.faults}), reason, None)

    when = segments[0].series.when
    if "spikes" in mended:
        times = [when(each.first + at) for each in segments for at in each.spikes]
        found = f"Spikes count as missing, at {first_few(times, LISTED)}."
        log.notes.append(found if times else "No spike was found.")
    if "steps" in mended:
        times = [when(each.first + at) for each in segments for at in each.steps]
        found = f"Steps were fitted with the PSD, at {first_few(times, LISTED)}."
        log.notes.append(found if times else "No step was found.")
    return segments


def _searched(segment: Segment, named: set[str], mended: set[str]) -> Segment:
    # The corners of clipped samples would pass for spikes and steps.
    values = np.where(clipped_samples(segment.values), np.nan, segment.departures())
    faults = find_faults(values, segment.tones.waveform(segment.n), segment.band_in_cycles)
    for fault in faults:
        if fault.kind == "spikes" and "spikes" in mended:
            values = segment.values.copy()
            values[fault.samples] = np.nan
            segment = replace(segment, values=values, spikes=(*fault.samples.tolist(),))
        elif fault.kind == "steps" and "steps" in mended:
            sizes = zip(fault.samples.tolist(), fault.sizes.tolist(), strict=True)
            segment = replace(segment, steps=dict(sizes))
    left = [each for each in faults if each.kind in named - mended and not _is_periodic(each)]
    return replace(segment, faults=tuple(left))


def _is_periodic(fault: Fault) -> bool:
    """Regular ones, such as heartbeats or the edges of a square wave, are the series's own."""
    intervals = np.diff(fault.samples)
    intervals = intervals[intervals >= CROWD_SAMPLES]
    if intervals.size < 2:
        return False
    if _keep_a_beat(intervals):
        return True
    alike = np.sum(np.abs(intervals / np.median(intervals) - 1) < REGULAR)
    # The median is alike by itself. Of Poisson intervals, a share of under REGULAR is so by chance.
    return alike > 1 and special.bdtrc(alike - 2, intervals.size - 1, REGULAR) < FALSE_ALARM


def _keep_a_beat(intervals: Array) -> bool:
    """Return whether they fall on one beat, though they skip many. This is Rayleigh's test."""
    train = np.bincount(np.cumsum(intervals))
    power = np.abs(np.fft.rfft(train, 4 * train.size)) ** 2 / intervals.size
    fastest = np.fft.rfftfreq(4 * train.size) > 1 / np.median(intervals)
    return bool(power[fastest].max() > np.log(train.size / FALSE_ALARM))
