"""Did the noise change? The probability of a change at each boundary between segments.

Each segment's posterior is reduced to its mean log PSD in a few bands, with their covariance.
Consecutive segments either share those means or do not, and all ways to cut the sequence are
summed over exactly.
"""

from collections.abc import Sequence

import numpy as np

from semipsd.core.arrays import Array

PRIOR_SD = 1.0  # of a band's mean log PSD, about the average over all segments
STATIONARY_PRIOR = 0.5  # even odds of no change at all
# With fewer bins, a band's mean is far from normal.
FEWEST_BINS = 15
MOST_BANDS = 8
WIDENING = 1.3  # the power by which the bands' edges grow, as PSDs vary most at the low end


def band_means(psds: Array) -> Array:
    """(draw, band). The bands are narrower at low frequencies."""
    size = psds.shape[1]
    count = int(np.clip(size // FEWEST_BINS, 1, MOST_BANDS))
    edges = (size * np.linspace(0, 1, count + 1) ** WIDENING).astype(int)
    return np.add.reduceat(np.log(psds), edges[:-1], axis=1) / np.diff(edges)


def change_probabilities(draws: Sequence[Array]) -> tuple[Array, float]:
    """From each segment's band means: the probability at each boundary, and of no change at all."""
    count = len(draws)
    size = draws[0].shape[1]
    means = np.array([each.mean(axis=0) for each in draws])
    covariances = [np.atleast_2d(np.cov(each.T)) for each in draws]
    # A segment's own covariance is noisy, and is small wherever its fit happens to be plain.
    shared = np.mean(covariances, axis=0)
    precision = np.linalg.inv(np.diag(shared.diagonal()) + 1e-12 * np.eye(size))
    scores = np.vstack(
        [np.zeros(size), np.cumsum((means - means.mean(axis=0)) @ precision, axis=0)]
    )

    def evidence(first: Array | int, stop: Array | int) -> Array:
        """That segments first … stop − 1 share their means, less a term common to all cuts."""
        total = np.multiply.outer(stop - first, precision.diagonal()) + PRIOR_SD**-2
        score = scores[stop] - scores[first]
        return np.sum(score**2 / total - np.log(total * PRIOR_SD**2), axis=-1) / 2

    odds = np.log(STATIONARY_PRIOR ** (-1 / (count - 1)) - 1)  # of a change at one boundary
    before = np.zeros(count + 1)
    after = np.zeros(count + 1)
    for j in range(1, count + 1):
        first = np.arange(j)
        k = count - j
        before[j] = np.logaddexp.reduce(before[first] + evidence(first, j)) + odds
        stop = np.arange(k + 1, count + 1)
        after[k] = np.logaddexp.reduce(after[stop] + evidence(k, stop)) + odds
    boundaries = np.exp(before[1:-1] + after[1:-1] - before[-1])
    return np.minimum(boundaries, 1), float(min(1, np.exp(evidence(0, count) + odds - before[-1])))
