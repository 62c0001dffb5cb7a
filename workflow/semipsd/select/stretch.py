"""How much of a long file of strain a signal with no model is fitted in."""

import math

from semipsd.core.series import Series
from semipsd.core.settings import SignalSettings

# At the least: in seconds, and in windows.
SHORTEST = 4
WINDOWS = 8
LIGHT_TIME = 0.025  # seconds, by which a window is wider in a detector


def around_a_burst(network: list[Series], signal: SignalSettings) -> list[Series]:
    """Cut files of which the user chose no stretch, as all of them would take many minutes."""
    if signal.has_model or signal.arrival is None or not signal.window:
        return network
    others = math.ceil(signal.background ** (1 / min(len(network), 2)))  # which may then slide
    room = 2 * (signal.window + LIGHT_TIME) * others * 8 / 7  # A sixteenth at each end is lost.
    duration = math.ceil(max(SHORTEST, WINDOWS * signal.window) + room)
    return [_cut(each, signal.arrival, duration) if each.detector else each for each in network]


def _cut(series: Series, arrival: float, duration: float) -> Series:
    samples = round(duration * series.sample_rate)
    if len(series) <= samples:
        return series
    middle = round((arrival - series.start) * series.sample_rate)
    first = min(max(middle - samples // 2, 0), len(series) - samples)
    note = f"Only {duration:g} s round the arrival were taken (set start and duration)."
    return series.excerpt(first, first + samples).noting(note)
