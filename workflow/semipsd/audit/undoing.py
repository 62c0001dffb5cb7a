"""The automatic choices that can hide a misfit, and the segments that are made without them."""

from collections.abc import Iterator
from dataclasses import replace

from semipsd.components.envelope.part import Levels
from semipsd.posterior.noise import NoisePosterior
from semipsd.select.segment import Segment

UNDONE = "The fit with {} did not have the data's power in every octave, so it was made without."


def alternatives(segment: Segment, posterior: NoisePosterior) -> Iterator[Segment]:
    """Yield the segment with one such choice undone, and then with the next as well."""
    levels = posterior.part(Levels)
    if segment.envelope is None and levels and levels.divided:
        segment = replace(segment, envelope=False, log=segment.log.copy())
        segment.log.announce("envelope", False, UNDONE.format("an envelope"))
        yield segment
    if segment.padded:
        segment = replace(segment, padded=False, drifts=False, log=segment.log.copy())
        segment.log.announce("pad", False, UNDONE.format("a pad"), "taper")
        segment.log.choose("drift", False, "It needs the pad.", "detrend")
        yield segment
