"""Finding the samples of glitches, to treat them as missing."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from semipsd.core.arrays import Array, runs
from semipsd.core.errors import InputError
from semipsd.core.spectra import end_variance
from semipsd.fit.conditioning.segment import Segment

GLITCH, FLANK = 7.0, 4.0  # standard deviations of the whitened series
ROUNDS, FEWEST_BINS = 30, 128


def glitches(segment: Segment) -> Array:
    """A mask of the segment's samples.

    A loud glitch rings when whitened, and hides quieter ones. So only the loudest part is cut at a
    time, and the rest is judged again with that part filled in.
    """
    from semipsd.sampler.gaps import rough_psd  # with SciPy's FFTs, which few jobs need

    n, cut = segment.n, np.zeros(segment.n, bool)
    # Whatever the fit will do, the ends must not leak here.
    segment = replace(segment, padded=not segment.taper)
    for _ in range(ROUNDS):
        values = np.where(cut, np.nan, segment.values)
        if np.isnan(values).mean() > 0.5:
            raise InputError(
                f"gate: over half of the stretch from {segment.start:.14g} would be cut"
            )
        coefficients = replace(segment, values=values).gaps().expected().coefficients
        white = coefficients / np.sqrt(rough_psd(coefficients, 31))
        counted = ~np.isnan(values)
        sizes = (_loudness(segment, white * band, counted) for band in _bands(segment))
        if (size := next((each for each in sizes if each.max() >= GLITCH), None)) is None:
            break
        least = 0.3 * size.max()
        for first, stop in _clusters(size > max(FLANK, least), max(2, n // 512)):
            if size[first:stop].max() >= GLITCH:
                margin = (stop - first) // 4
                cut[max(first - margin, 0) : stop + margin] = True
    for first, stop in _clusters(cut, max(2, n // 512)):
        cut[first:stop] = True
    return cut


def _bands(segment: Segment) -> Iterator[Array]:
    """The whole band, and then its octaves: a glitch that swamps one is whitened away."""
    bins, band = np.arange(segment.size // 2 + 1), segment.band
    inside = (bins >= band.start) & (bins < band.stop)
    yield inside
    centre = max(band.start, FEWEST_BINS)
    while centre < band.stop:
        octaves = np.log2(np.maximum(bins, 1) / centre)
        yield inside * np.cos(np.pi / 2 * octaves.clip(-1, 1)) ** 2
        centre *= 2


def _loudness(segment: Segment, white: Array, counted: Array) -> Array:
    """Of each sample, in standard deviations that are judged by the median."""
    size = np.abs(np.fft.irfft(white, segment.size)[: segment.n]) * counted
    size /= np.median((size / np.maximum(segment.window, 1e-3))[counted]) / 0.6745 + 1e-300
    roll_off = segment.taper * segment.series.sample_rate
    if (leakage := end_variance(size, roll_off)) > 1:
        reach = int(np.ceil(3 * roll_off))
        size[np.r_[:reach, -reach:0]] /= np.sqrt(leakage)
    return size


def _clusters(mask: Array, reach: int) -> Array:
    """Runs, joined where they are closer than `reach`."""
    found = runs(mask).ravel()
    close = (found[2::2] - found[1:-1:2] < reach).repeat(2)
    return np.delete(found, 1 + np.flatnonzero(close)).reshape(-1, 2)
