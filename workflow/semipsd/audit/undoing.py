"""The automatic choices that can hide a misfit, and the fits that are made again without them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from semipsd.audit.octaves import compare, passes
from semipsd.components.envelope.part import Levels
from semipsd.posterior.noise import NoisePosterior
from semipsd.posterior.tree import Posterior
from semipsd.select.segment import Segment

P = TypeVar("P", bound=Posterior)
UNDONE = "The fit with {} did not have the data's power in every octave, so it was made without."


def audited(
    segments: Sequence[Segment],
    fit: Callable[[Sequence[Segment]], P],
    terms_of: Callable[[P], Sequence[NoisePosterior]],
    is_right: Callable[[P], bool] = lambda posterior: True,
) -> P:
    """Fit these segments. If a term fails its audit, or the whole `is_right` not, undo choices.

    A later fit replaces the first only if it passes, as the warning is otherwise due in any case.
    """

    def is_passed(posterior: P) -> bool:
        return passes(map(compare, terms_of(posterior))) and is_right(posterior)

    def is_interrupted(posterior: P) -> bool:
        return terms_of(posterior)[0].schedule.interrupted

    first = fit(segments)
    others = [*alternatives(segments, terms_of(first))]
    if not others or is_interrupted(first) or is_passed(first):
        return first
    for other in others:
        later = fit(other)
        if is_interrupted(later):
            break
        if is_passed(later):
            return later
    return first


def alternatives(
    segments: Sequence[Segment], terms: Sequence[NoisePosterior]
) -> Iterator[Sequence[Segment]]:
    """Yield the segments with one such choice undone, and then with the next as well."""
    levels = (term.part(Levels) for term in terms)
    chosen = [
        segment.envelope is None and bool(level and level.divided)
        for segment, level in zip(segments, levels, strict=True)
    ]
    if any(chosen):
        pairs = zip(segments, chosen, strict=True)
        segments = [_without_envelope(segment) if own else segment for segment, own in pairs]
        yield segments
    if any(segment.padded for segment in segments):
        yield [*map(_without_pad, segments)]


def _without_envelope(segment: Segment) -> Segment:
    log = segment.log.copy()
    log.announce("envelope", False, UNDONE.format("an envelope"))
    return replace(segment, envelope=False, log=log)


def _without_pad(segment: Segment) -> Segment:
    if not segment.padded:
        return segment
    log = segment.log.copy()
    log.announce("pad", False, UNDONE.format("a pad"), "taper")
    log.choose("drift", False, "It needs the pad.", "detrend")
    return replace(segment, padded=False, drifts=False, log=log)
