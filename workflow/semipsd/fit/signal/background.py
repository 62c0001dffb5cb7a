"""The other windows of the data, in which the event's search is repeated."""

from collections.abc import Iterator, Mapping

import numpy as np

from semipsd.components.signal.basis import FourierBasis
from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.spectra import energy_points
from semipsd.select.segment import Segment

ENERGY = (0.02, 0.25, 0.75, 0.98)  # shares that mark a signal's whole span, and its core
# Samples between windows, and missing ones that a window may have.
SHORTEST_STEP = 4
SPARE_GAP = 8

Slide = dict[int, float]  # By term, the seconds from the event's window to another.


class Background:
    """So many slides, in the term of each detector that holds the event."""

    def __init__(self, lags: Mapping[int, Array], count: int) -> None:
        room = min(map(len, lags.values()))
        most = room ** min(len(lags), 2)
        if count > most:
            raise InputError(
                f"background is {count:,}, but only {most:,} windows fit in the data, away from "
                "the event, the ends and any gaps: lengthen the stretch, narrow the window, or "
                "ask for fewer"
            )
        self.count = count
        self.room = min(room, count)
        self.lags = lags

    def __iter__(self) -> Iterator[Slide]:
        """In a network, once the windows are used up, the detectors slide against each other."""
        for number in range(self.count):
            slide, index = divmod(number, self.room)
            each = enumerate(self.lags.items())
            yield {j: own[(index + d * slide) % self.room] for d, (j, own) in each}


def marks(basis: FourierBasis, j: int, weights: Array, leading: int | None) -> Array:
    """Return the samples of term j by which the leading vectors, whitened, have spent their ENERGY.

    They are all zero if that term does not see the signal.
    """
    own = basis.terms[j]
    spectrum = basis.spectra[j]
    vectors = np.array([basis.waveform(row)[own] for row in np.eye(basis.size)[:leading]])
    white = np.fft.irfft(spectrum.from_zero(vectors * np.sqrt(weights[own])), spectrum.n)
    return energy_points(np.sum(white**2, axis=0), ENERGY)


def lags_of(segment: Segment, marked: Array, window: float, clearance: float) -> Array:
    """Return the lags to windows that do not overlap, nearest first, given the signal's `marks`.

    They keep so many seconds clear of the ends.
    """
    rate = segment.series.sample_rate
    if not marked.any():
        return np.zeros(segment.n)
    low, early, late, high = marked
    reach, edge = np.ceil(np.array([window, clearance]) * rate).astype(int)
    step = 2 * reach + max(late - early, SHORTEST_STEP)
    lags = np.arange(2 * reach + high - low + 1, segment.n, step)
    lags = np.column_stack([lags, -lags]).ravel()
    low = low - reach
    high = high + reach + 1
    lags = lags[(low + lags >= edge) & (high + lags <= segment.n - edge)]
    lost = np.r_[0, np.isnan(segment.values).cumsum()]
    at_event = np.ptp(lost[np.clip([low, high], 0, segment.n)])
    return lags[lost[high + lags] - lost[low + lags] <= 2 * at_event + SPARE_GAP] / rate
