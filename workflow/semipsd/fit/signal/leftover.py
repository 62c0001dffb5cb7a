"""Whether a catalogue leaves something coherent of the signal, which shared wavelets then take."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from semipsd.components.completed import apart
from semipsd.components.signal.component import Signal
from semipsd.components.transients.burst import Burst
from semipsd.core.draws import Draws
from semipsd.core.seeds import stream
from semipsd.core.settings import Settings
from semipsd.fit.signal.hypotheses import BurstHypotheses
from semipsd.fit.signal.model import SignalModel
from semipsd.fit.signal.network import Sites
from semipsd.fit.signal.scouting import Sought, obstacle, scouted, without_envelope
from semipsd.select.segment import Segment

BEYOND = 2.0  # seconds either side of the window. A supernova goes on for about so long.
CHOICE = "shared_wavelets"


class Leftover(NamedTuple):
    sought: Sought
    hypotheses: BurstHypotheses
    burst: Burst  # where the chains are to start

    def apart(self, draws: Draws) -> tuple[Draws, Draws]:
        """Return the draws of the catalogue's part, and of the wavelets."""
        signal, wavelets = apart(draws)
        return signal, self.sought.in_users_terms(wavelets, self.burst)


def seek_leftover(
    trial: Signal, model: SignalModel, sites: Sites, segments: Sequence[Segment], settings: Settings
) -> tuple[list[Segment], Leftover | None]:
    """Fit this signal roughly, and search what it leaves. The segments get the choice."""
    segments = [replace(each, log=each.log.copy()) for each in segments]
    lacking = obstacle(segments, settings)
    if lacking:
        reason = f"No shared wavelets take what the catalogue leaves, as they need {lacking}."
        for each in segments:
            each.log.announce(CHOICE, False, reason, "remainder")
        return segments, None

    sought = Sought(sites, model.arrival, model.window + BEYOND)
    hypotheses = scouted(sought, segments, settings, trial)
    burst = hypotheses.if_favoured(stream(0, "burst"))
    reason = f"What the catalogue leaves is {'' if burst else 'not '}likely to be one signal."
    for each in segments:
        each.log.choose(CHOICE, burst is not None, reason, "remainder")
    if burst is None:
        return segments, None
    return [*map(without_envelope, segments)], Leftover(sought, hypotheses, burst)
