"""Channels whose clocks drift apart, which smears the phase of their cross-spectrum.

Under a drift d, the cross-periodogram of the short segment at time t has turned by 2π f d t. So the
segments cohere best when they are turned back by the right d, whatever the transfer function is.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.spectra import squared_modulus
from semipsd.core.units import time_span
from semipsd.select.segment import Segment

BLOCKS = 32  # of segments, in each of which the drift must be small
SEGMENT_LENGTHS = (32, 1024)
STEP = 0.125  # samples of slip over the whole stretch, between the drifts that are tried
MOST_SLIP = 1 / 4  # of a segment
OVERSAMPLING = 16  # of the rates of turning
CLEAR = 6.0  # standard errors
LINE_BINS = 4  # A pair of lines that merely lie close could cohere in so many.
LEAST_LOSS = 0.05  # of the coherence


def clock_warnings(segments: Mapping[str, Segment]) -> Iterator[str]:
    """Yield a warning for each pair of channels that drift apart."""
    first = next(iter(segments.values()))
    length = int(np.clip(first.n // BLOCKS, *SEGMENT_LENGTHS))
    if first.n < BLOCKS * length:
        return
    spectra = {name: _short_spectra(each, length) for name, each in segments.items()}
    frequency = np.fft.rfftfreq(length)
    low, high = first.band_in_cycles
    inside = (frequency >= max(low, 2 / length)) & (frequency <= high)
    for one, other in combinations(segments, 2):
        cross = (spectra[one].conj() * spectra[other]).sum(axis=1)
        slip = find_slip(cross[:, inside], frequency[inside], length)
        if slip:
            seconds = float(f"{abs(slip) / first.series.sample_rate:.2g}")
            ppm = float(f"{1e6 * abs(slip) / (spectra[one][..., 0].size * length):.2g}")
            yield (
                f"The clocks of {one} and {other} drift apart by {ppm:,g} ppm: by the "
                f"end, {other} is {time_span(seconds, first.series.time_unit)} "
                f"{'later' if slip > 0 else 'earlier'} than at the start. So their coherence and "
                "gain are too low: resample one of them to the other's clock."
            )


def find_slip(cross: Array, frequency: Array, length: int) -> float:
    """Return the samples by which the second channel slips in all, or 0 if that is not clear.

    `cross` has the cross-periodogram of each block, as (block, frequency).
    """
    if frequency.size <= LINE_BINS:
        return 0.0
    size = OVERSAMPLING * BLOCKS
    total = squared_modulus(cross).sum(axis=0) + 1e-300
    # Each of these has a mean of 0 and a variance of 1, if the channels are independent.
    scores = squared_modulus(np.fft.ifft(cross, size, axis=0, norm="forward")) / total - 1
    reach = round(MOST_SLIP * length / STEP)
    slips = STEP * np.arange(-reach, reach + 1)
    rates = np.round(np.outer(slips, frequency) * OVERSAMPLING).astype(int) % size
    along = scores[rates, np.arange(frequency.size)]
    best = along.sum(axis=1).argmax()
    gain = np.sort(along[best] - along[reach])[:-LINE_BINS].sum()
    is_clear = gain > max(CLEAR * np.sqrt(2 * frequency.size), LEAST_LOSS * along[best].sum())
    return float(slips[best]) if is_clear else 0.0


def _short_spectra(segment: Segment, length: int) -> Array:
    """Return the coefficients as (block, segment, bin). Every segment and bin weighs alike."""
    x = np.nan_to_num(segment.less_steps() - segment.tones.waveform(segment.n))
    rows = x[: x.size - x.size % (BLOCKS * length)].reshape(BLOCKS, -1, length)
    rows = (rows - rows.mean(axis=2, keepdims=True)) / np.abs(x).max()
    spectra = np.fft.rfft(rows * np.hanning(length))
    for axes in ((0, 1), 2):
        spectra /= np.sqrt(squared_modulus(spectra).mean(axis=axes, keepdims=True)) + 1e-150
    return spectra
