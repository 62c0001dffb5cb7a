"""Finding the samples of glitches, to treat them as missing.

The gate works before any fit, so it whitens roughly and judges by the median. The goodness check
has the fitted PSD, and only reports.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from semipsd.core.arrays import Array, runs
from semipsd.core.errors import InputError
from semipsd.core.leakage import allowance, end_variance
from semipsd.select.components import completed
from semipsd.select.peaks.tones import MOST_TONES, NO_TONES
from semipsd.select.pilot import running_mean
from semipsd.select.segment import Segment

# Standard deviations of the whitened series.
GLITCH = 7.0
FLANK = 4.0
# Each cuts down to this share of the peak, so any size is reached.
ROUNDS = 30
LOUDEST_PART = 0.3
SMOOTHING = 31  # bins: enough for a steady level, and few enough to follow a wall
FEWEST_BINS = 128  # in the lowest octave. With fewer, its median says little
NEAR = 512  # cuts are joined if they are closer than this part of the segment
MEDIAN_SIZE = 0.6745  # of a standard normal variable
FAINTEST_WINDOW = 1e-3  # a floor, so that the taper's zeros can be divided by


def glitches(segment: Segment) -> Array:
    """Return a mask of the samples that should be cut.

    A loud glitch rings when whitened, and hides quieter ones. So only the loudest part is cut at a
    time, and the rest is judged again with that part filled in.
    """
    n = segment.n
    cut = np.zeros(segment.n, bool)
    # Whatever the fit will do, the ends must not leak here.
    segment = replace(
        segment, values=_less_tones(segment), tones=NO_TONES, padded=not segment.taper
    )
    reach = max(2, n // NEAR)
    for _ in range(ROUNDS):
        values = np.where(cut, np.nan, segment.values)
        if np.isnan(values).mean() > 0.5:
            raise InputError(
                f"gate: over half of the stretch from {segment.start:.14g} would be cut"
            )
        coefficients = completed(replace(segment, values=values))
        white = coefficients / np.sqrt(running_mean(coefficients, SMOOTHING))
        counted = ~np.isnan(values)
        sizes = (_loudness(segment, white * band, counted) for band in _bands(segment))
        size = next((each for each in sizes if each.max() >= GLITCH), None)
        if size is None:
            break
        least = LOUDEST_PART * size.max()
        for first, stop in _clusters(size > max(FLANK, least), reach):
            if size[first:stop].max() >= GLITCH:
                margin = (stop - first) // 4
                cut[max(first - margin, 0) : stop + margin] = True
    for first, stop in _clusters(cut, reach):
        cut[first:stop] = True
    return cut


def _less_tones(segment: Segment) -> Array:
    """Take out tones, which would hide a glitch, unless some would be left to look like one."""
    if segment.tones.frequency.size >= MOST_TONES:
        return segment.values
    return segment.values - segment.tones.waveform(segment.n)


def _bands(segment: Segment) -> Iterator[Array]:
    """Yield the whole band and then its octaves, as a glitch that swamps one is whitened away."""
    bins = np.arange(segment.size // 2 + 1)
    band = segment.band
    inside = (bins >= band.start) & (bins < band.stop)
    yield inside
    centre = max(band.start, FEWEST_BINS)
    while centre < band.stop:
        octaves = np.log2(np.maximum(bins, 1) / centre)
        yield inside * np.cos(np.pi / 2 * octaves.clip(-1, 1)) ** 2
        centre *= 2


def _loudness(segment: Segment, white: Array, counted: Array) -> Array:
    """Return each sample's size, in standard deviations that are judged by the median."""
    size = np.abs(np.fft.irfft(white, segment.size)[: segment.n]) * counted
    size /= (
        np.median((size / np.maximum(segment.window, FAINTEST_WINDOW))[counted]) / MEDIAN_SIZE
        + 1e-300
    )
    roll_off = segment.taper * segment.series.sample_rate
    return size / allowance(size.size, roll_off, end_variance(size, roll_off))


def _clusters(mask: Array, reach: int) -> Array:
    """Return the mask's runs, joined where they are closer than `reach`."""
    found = runs(mask).ravel()
    close = (found[2::2] - found[1:-1:2] < reach).repeat(2)
    return np.delete(found, 1 + np.flatnonzero(close)).reshape(-1, 2)
