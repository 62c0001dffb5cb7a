"""A fit's power in each octave, against that of plain periodograms.

The goodness check sees the noise with its envelope divided out and its ends joined by the pad, so
either could hide a misfit. These periodograms have neither. Each window has faults of its own: the
flat one leaks, and the others see only the middle. So a fit fails only if they all contradict it.
"""

from collections.abc import Iterable

import numpy as np
from scipy import special

from semipsd.components.envelope.part import Levels
from semipsd.core.arrays import Array
from semipsd.core.comparison import Comparison
from semipsd.core.spectra import Spectrum, octaves, squared_modulus
from semipsd.posterior.noise import NoisePosterior, Octaves
from semipsd.select.segment import Segment

WINDOWS = (0, 2, 6)  # the powers of a sine: flat, Hann's, and one for the steepest spectra
FALSE_ALARM = 1e-4  # on each side, in each octave
TOLERANCE = 1.2  # The factor by which a fit may be off in any case, as a smooth curve must be.
SPILL = 2  # bins, by which a window moves power past an octave's edge


def observe(segment: Segment, residual: Array, grid: Spectrum) -> Octaves:
    """Measure a term's residual, which is its data less any trend, tones, signal and wavelets."""
    polynomials = segment.trend[0][len(segment.steps) :, : segment.n]  # A refitted step would leak.
    curves = np.vstack([segment.window, polynomials])
    x = np.fft.irfft(residual, segment.size)[: segment.n]
    x -= np.linalg.lstsq(curves.T, x)[0] @ curves
    sine = np.sin(np.pi * (np.arange(segment.n) + 0.5) / segment.n)
    lowest = max(grid.band.start, len(curves))  # The curves have taken the bins below.
    edges = octaves(min(lowest, grid.band.stop - 1), grid.band.stop) - grid.first_bin
    sums = []
    for power in WINDOWS:
        window = sine**power
        gain = np.average(window**2, weights=segment.window**2) * segment.n / segment.size
        periodogram = squared_modulus(np.fft.rfft(x * window))[grid.band] / gain
        sums.append(np.add.reduceat(periodogram, edges[:-1]))
    return Octaves(edges, np.min(sums, axis=0), np.max(sums, axis=0))


def compare(posterior: NoisePosterior) -> Comparison | None:
    """Compare a term's own noise with its octaves. Fits from before format version 4 have none."""
    if posterior.octaves is None:
        return None
    share = steady_share(posterior)
    return compare_psd(_continuum(posterior), posterior.octaves, posterior.spectrum, share)


def compare_psd(psd: Array, observed: Octaves, grid: Spectrum, share: float) -> Comparison:
    """Compare any PSD with the octaves.

    An octave's power is about gamma distributed, with the shape (Σ S)² / Σ S² of its bins. A taper
    or a changing level leaves only a `share` of those independent.
    """
    unit = psd.max()
    psd = psd / unit
    starts = observed.edges[:-1]
    fitted = np.add.reduceat(psd, starts)
    shapes = fitted**2 / np.add.reduceat(psd**2, starts) * grid.independence
    shapes *= share * observed.count
    ratio = fitted / np.clip(fitted, observed.least / unit, observed.most / unit)

    # A line by an edge may show on its other side.
    spills = _lines_by_edges(psd, observed.edges)
    highest = special.gammainccinv(shapes, FALSE_ALARM) / shapes * (1 + spills / fitted)
    lowest = special.gammaincinv(shapes, FALSE_ALARM) / shapes / (1 + spills / fitted)
    frequency = (grid.first_bin + observed.edges - 0.5) / grid.duration
    limits = 1 / (TOLERANCE * highest), TOLERANCE / np.maximum(lowest, 1e-300)
    return Comparison(frequency[:-1], frequency[1:], ratio, *limits)


def passes(comparisons: Iterable[Comparison | None]) -> bool:
    """Return whether every octave of each lies within its limits."""
    return all(each.shortfalls.max() <= 1 for each in comparisons if each)


def _continuum(posterior: NoisePosterior) -> Array:
    """Return the median PSD, without the tones' power."""
    psd = posterior.summary.quantiles[0].copy()
    for low in posterior.psds.places.astype(int):
        high = min(low + 2, psd.size)
        psd[low:high] = np.median(posterior.psds.continuum(low, high), axis=0)
    return psd


def steady_share(posterior: NoisePosterior) -> float:
    """Return (mean σ²)² / mean σ⁴ of any envelope."""
    levels = posterior.part(Levels)
    if levels is None:
        return 1.0
    variance = np.exp(2 * np.median(levels.logs, axis=0))
    return float(variance.mean() ** 2 / np.mean(variance**2))


def _lines_by_edges(psd: Array, edges: Array) -> Array:
    """Return for each octave what stands out near its two edges, on either side of them."""
    near = psd[(edges[:, None] + np.arange(-SPILL, SPILL)).clip(0, psd.size - 1)]
    excess = np.ptp(near, axis=1)
    return excess[:-1] + excess[1:]
