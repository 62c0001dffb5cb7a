"""The automatic choices that can hide a misfit, and the fits that are made again without them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from semipsd.audit.octaves import compare, passes
from semipsd.components.envelope.part import Levels
from semipsd.posterior.noise import NoisePosterior
from semipsd.posterior.tree import Posterior, Refutation
from semipsd.select.segment import Segment

P = TypeVar("P", bound=Posterior)
UNDONE = "The fit with {} did not have the data's power in every octave, so it was made without."


def audited(
    segments: Sequence[Segment],
    fit: Callable[[Sequence[Segment], Refutation], P],
    terms_of: Callable[[P], Sequence[NoisePosterior]],
    is_right: Callable[[P], bool] = lambda posterior: True,
) -> P:
    """Fit these segments. If a term fails its audit, or the whole `is_right` not, undo choices.

    A later fit replaces the first only if it passes, as the warning is otherwise due in any case.
    A wrong model mixes slowly, so none that fails at once is run on while another may be right.
    """
    was_cut_short = False

    def fails(posterior: P, *_: object) -> bool:
        return not (passes(map(compare, terms_of(posterior))) and is_right(posterior))

    def is_replaceable(posterior: P, *_: object) -> bool:
        nonlocal was_cut_short
        was_cut_short = any(alternatives(segments, terms_of(posterior))) and fails(posterior)
        return was_cut_short

    def is_interrupted(posterior: P) -> bool:
        return terms_of(posterior)[0].schedule.interrupted

    first = fit(segments, is_replaceable)
    others = [*alternatives(segments, terms_of(first))]
    if not others or is_interrupted(first) or not fails(first):
        return first
    for other in others:
        later = fit(other, fails)
        if is_interrupted(later):
            return first
        if not fails(later):
            return later
    return fit(segments, lambda *_: False) if was_cut_short else first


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
