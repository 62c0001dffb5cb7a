"""Rank-normalised R-hat and effective sample sizes, as Vehtari et al. (2021) define them.

ArviZ gives the same numbers, and the tests compare the two. But it takes a millisecond for each
quantity, and a PSD has tens of thousands.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from semipsd.core.arrays import Array
from semipsd.kernels.jit import helper, kernel

TAILS = (0.05, 0.95)
WIDEST = 1e4  # range of a row, over the usual difference between its values
ONE = np.uint64(1)  # unsigned indices need no check for wrapping


class Diagnostics(NamedTuple):
    """The convergence statistics, each with a value for each quantity."""

    r_hat: Array
    ess_bulk: Array
    ess_tail: Array

    @classmethod
    def concatenate(cls, parts: Iterable["Diagnostics"]) -> "Diagnostics":
        return cls(*np.hstack([*parts]))


def diagnose(values: Array, order: Array | None = None) -> Diagnostics:
    """Return the diagnostics of each quantity in (quantity, chain, draw).

    With one chain, R-hat compares its quarters. `order` is each quantity's argsort, if it is known.
    """
    count, chains, draws = values.shape
    half = draws // 2
    if draws % 2:
        values = np.delete(values, half, axis=2)
        order = None
    flat = np.require(values.reshape(count, -1), float, ["C", "W"])
    order = argsort(flat) if order is None else order
    found = statistics(flat, order, _normal_scores(flat.shape[1]), 2 * chains)
    found[:, np.isnan(flat[np.arange(count), order[:, -1]])] = np.nan  # a NaN is sorted last
    return Diagnostics(*found)


def argsort(rows: Array) -> Array:
    """Several times as fast as NumPy's: it sorts the values, with their index in the last bits.

    That leaves too few bits if an outlier dwarfs the rest, so NumPy sorts such rows.
    """
    mask = (1 << rows.shape[1].bit_length()) - 1
    low = rows.min(axis=1)
    high = rows.max(axis=1)
    with np.errstate(all="ignore"):
        keys = (rows - (2 * low - high - 1e-300)[:, None]).view(np.int64)
        usual = np.sort(np.abs(np.diff(rows[:, :: rows.shape[1] // 8 + 1])))
        unsafe = ~(4 * (high - low) < WIDEST * usual[:, usual.shape[1] // 2])
    keys &= ~mask
    keys |= np.arange(rows.shape[1])
    keys.view(float).sort()
    keys &= mask
    keys[unsafe] = np.argsort(rows[unsafe])
    return keys


@lru_cache(4)
def _normal_scores(size: int) -> Array:
    """Blom's scores Φ⁻¹((r − 3/8) / (S + 1/4)), by twice the rank: tied values share a mean one."""
    return ndtri((np.arange(2 * size) / 2 + 5 / 8) / (size + 1 / 4))


@kernel
def statistics(values: Array, order: Array, scores: Array, halves: int) -> Array:
    """Rows for the fields of `Diagnostics`, from each quantity's draws in `halves` of chains.

    R-hat is the larger of those of the normal scores and of the folded scores. The bulk ESS is
    that of the scores, and the tail ESS the smaller of those of the two tails' indicators.
    """
    size = values.shape[1]
    out = np.empty((3, len(values)))
    z = np.empty(size)
    keys = np.empty(size)
    folded = np.empty(size)
    distance = np.empty(size)
    by_distance = np.empty(size, np.int64)
    parts = max(halves, 4)
    means = np.empty(max(halves, 4))
    for q in range(len(values)):
        x = values[q]
        rank = order[q]
        for i in range(size):
            keys[i] = x[np.uint64(rank[i])]
        normalise(keys, rank, scores, z)
        fold(keys, rank, distance, by_distance)
        normalise(distance, by_distance, scores, folded)
        worst = max(r_hat(z, parts, means), r_hat(folded, parts, means))
        bulk = ess(z, halves, means)
        tail = np.inf
        for level in TAILS:
            bound = keys[int(level * (size - 1))]
            for i in range(size):
                z[i] = 1.0 if x[i] <= bound else 0.0
            tail = min(tail, ess(z, halves, means))
        out[0, q], out[1, q], out[2, q] = worst, bulk, tail
    return out


@helper
def normalise(keys: Array, order: Array, scores: Array, out: Array) -> None:
    """`keys` are the values in rising `order`."""
    first = np.uint64(0)
    size = np.uint64(keys.size)
    for last in range(size):
        if last + ONE == size or keys[last + ONE] != keys[last]:
            out[np.uint64(order[last])] = score = scores[first + last]
            for tied in range(first, last):
                out[np.uint64(order[tied])] = score
            first = last + ONE


@helper
def fold(keys: Array, order: Array, distance: Array, by_distance: Array) -> None:
    """The distances from the median in rising order: a merge of the two sorted halves."""
    size = keys.size
    median = (keys[size // 2 - 1] + keys[size // 2]) / 2
    low = 0
    high = size - 1
    for i in range(size - 1, -1, -1):
        below = median - keys[np.uint64(low)]
        above = keys[np.uint64(high)] - median
        lower = below > above
        distance[i], by_distance[i] = max(below, above), order[np.uint64(low if lower else high)]
        low = low + lower
        high = high - 1 + lower


@helper
def variances(x: Array, parts: int, means: Array) -> tuple[float, float]:
    """Within these equal parts, and of their means."""
    n = x.size // parts
    within = 0.0
    grand = 0.0
    between = 0.0
    for p in range(parts):
        part = x[p * n : (p + 1) * n]
        total = 0.0
        square = 0.0
        for i in range(n):
            total += part[i]
            square += part[i] * part[i]
        means[p] = total / n
        within += square - total * total / n
        grand += total / (n * parts)
    for p in range(parts):
        between += (means[p] - grand) ** 2
    return max(within, 0.0) / (parts * max(n - 1, 1)), between / (parts - 1)


@helper
def r_hat(x: Array, parts: int, means: Array) -> float:
    """√(var⁺ / W), where var⁺ = (N − 1) W / N + B / N."""
    within, between = variances(x, parts, means)
    return np.sqrt(between / max(within, 1e-12) + 1 - 1 / (x.size // parts))


@helper
def autocovariance(x: Array, parts: int, lag: int) -> float:
    n = x.size // parts
    total = 0.0
    for p in range(parts):
        early = x[p * n : (p + 1) * n - lag]
        late = x[p * n + lag : (p + 1) * n]
        for i in range(early.size):
            total += early[i] * late[i]
    return total / x.size


@helper
def ess(x: Array, parts: int, means: Array) -> float:
    """The draws over 1 + 2 Σ ρ_t, where ρ_t = 1 − (W − the autocovariance at lag t) / var⁺.

    The sum is cut by Geyer's (1992) initial monotone sequence. This centres x in place.
    """
    n = x.size // parts
    (within, between) = variances(x, parts, means)
    variance = within * (n - 1) / n + between
    if variance < 1e-15:
        return float(x.size)
    for p in range(parts):
        part = x[p * n : (p + 1) * n]
        mean = means[p]
        for i in range(n):
            part[i] -= mean
    lag = 0
    total = 0.0
    least = np.inf
    even = 1.0
    while True:
        pair = even + 1 - (within - autocovariance(x, parts, lag + 1)) / variance
        if pair <= 0 or lag + 4 >= n:
            break
        least = min(least, pair)
        total = total + least
        lag = lag + 2
        even = 1 - (within - autocovariance(x, parts, lag)) / variance
    time = 2 * total - 1 + (even if pair >= 0 else max(even, 0.0))
    return x.size / max(time, 1 / np.log10(x.size))
