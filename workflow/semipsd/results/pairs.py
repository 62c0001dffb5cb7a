"""What a spectral matrix says of two channels. A matrix is (channel, channel, draw, bin)."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from semipsd.core import intervals
from semipsd.core.arrays import Array
from semipsd.core.lags import delay_of
from semipsd.core.spectra import Spectrum
from semipsd.core.units import time_span
from semipsd.results.curves import of_angle, of_modulus

COHERENT = 1e-3  # an interval whose lower end is above this shows coherence
BROADBAND = 0.1  # of the frequencies. Over a few lines alone, the phase says nothing of a delay


def coherence(matrix: Array, i: int, j: int) -> Array:
    size = np.abs(matrix[i, j])
    return np.minimum((size / matrix[i, i].real) * (size / matrix[j, j].real), 1)


def transfer(matrix: Array, i: int, j: int) -> Array:
    return matrix[i, j] / matrix[i, i].real


def centre(matrix: Array) -> Array:
    """Each PSD's median, joined by the mean coherency."""
    roots = np.sqrt(np.einsum("ii...->i...", matrix).real)
    middle = np.array([np.sqrt(intervals.quantiles(root**2, [0.5])[0]) for root in roots])
    return np.mean(matrix * (1 / (roots * roots[:, None])), axis=2) * (middle * middle[:, None])


def curve_names(count: int) -> list[str]:
    """Of the rows that `bands` gives. Channels are numbered from 1."""
    numbers = range(1, count + 1)
    kinds = ("coherence", "gain", "phase")
    own = [f"{kind}_{i}" for kind in ("psd", "residual") for i in numbers]
    return own + [f"{kind}_{i}_{j}" for i, j in combinations(numbers, 2) for kind in kinds]


def bands(matrix: Array, residuals: Sequence[Array]) -> Array:
    """Every curve's median and 90% band."""
    psds = [matrix[i, i].real for i in range(len(matrix))]
    rows = [intervals.quantiles(each, intervals.USUAL) for each in (*psds, *residuals)]
    for pair in combinations(range(len(matrix)), 2):
        rows.append(intervals.quantiles(coherence(matrix, *pair), intervals.USUAL))
        own = transfer(matrix, *pair)
        rows += [of_modulus(own, intervals.USUAL), of_angle(own, intervals.USUAL)]
    return np.array(rows)


def summarise(coherence: Array, phase: Array, grid: Spectrum) -> dict[str, Any]:
    """From their bands."""
    (median, lower, _) = coherence
    delay = None
    coherent = lower > COHERENT
    if coherent.mean() > BROADBAND:
        coherency = np.sqrt(median) * coherent * np.exp(1j * phase[0])
        delay = delay_of(coherency, grid.n) / grid.sample_rate
    return {
        "mean_coherence": float(median.mean()),
        "coherent_share": float(coherent.mean()),
        "peak_coherence": float(median.max()),
        "peak_frequency": float(grid.frequency[median.argmax()]),
        "delay": delay,
    }


def in_words(pair: dict[str, Any], time_unit: str) -> str:
    text = "no coherence found"
    if pair["coherent_share"]:
        text = (
            f"coherent at {100 * pair['coherent_share']:.3g}% of the frequencies, most "
            f"({pair['peak_coherence']:.2f}) at {pair['peak_frequency']:.5g}"
        )
    if pair["delay"] is not None:
        text += "; the second follows by " + time_span(float(f"{pair['delay']:.4g}"), time_unit)
    return f"{' and '.join(pair['channels'])}: {text}"
