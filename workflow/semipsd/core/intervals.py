"""Quantiles of a curve's draws, a chunk of points at a time, so that memory stays small."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.cores import available_threads
from semipsd.core.errors import InputError

T = TypeVar("T")
Curves = Callable[[int, int], Array]  # (low, high) → each draw's values at those points
Reduction = Callable[[Array], Array]  # over the draws
CHUNK_SIZE = 2**18  # numbers, few enough to stay in the cache
# In a chunk, for vectors to pay; beyond, memory is the limit.
FEWEST_POINTS = 32
MOST_THREADS = 8
# The usual interval; the median, and its two ends.
LEVEL = 0.9
USUAL = (0.5, 0.05, 0.95)


def spans(points: int, draws: int) -> list[tuple[int, int]]:
    width = max(FEWEST_POINTS, CHUNK_SIZE // draws)
    return [(low, min(low + width, points)) for low in range(0, points, width)]


def each_chunk(
    reduce: Callable[[Array], T], curves: Curves, parts: Sequence[tuple[int, int]]
) -> list[T]:
    """A reduction over the draws in each span, on all the cores available."""
    with ThreadPoolExecutor(min(available_threads(), MOST_THREADS)) as pool:
        return [*pool.map(lambda span: reduce(curves(*span)), parts)]


def reduce_chunks(reduce: Reduction, curves: Curves, points: int, draws: int) -> Array:
    return np.hstack(each_chunk(reduce, curves, spans(points, draws)))


def quantiles(values: Array, levels: Sequence[float], order: Array | None = None) -> Array:
    """As np.quantile along the first axis, but several times as fast: a sort vectorises.

    `order` is the argsort of each column, if it is known.
    """
    place = np.array(levels) * (len(values) - 1)
    below = np.minimum(place.astype(int), len(values) - 2)
    if order is None:
        ordered = np.array(values.T, order="C")
        ordered.sort()
        lower = ordered[:, below]
        upper = ordered[:, below + 1]
    else:
        lower, upper = (np.take_along_axis(values.T, order[:, at], 1) for at in (below, below + 1))
    return (lower + (place - below) * (upper - lower)).T


def tails(level: float) -> tuple[float, float]:
    if not 0 < level < 1:
        raise InputError(f"an interval's level lies between 0 and 1, such as 0.9, not {level}")
    return round((1 - level) / 2, 12), round((1 + level) / 2, 12)


def pointwise(curves: Curves, points: int, draws: int, levels: Sequence[float]) -> Array:
    return reduce_chunks(lambda chunk: quantiles(chunk, levels), curves, points, draws)


def uniform(
    curves: Curves, points: int, draws: int, level: float, most: float = np.inf
) -> tuple[Array, Array]:
    """An interval that holds a share `level` of the draws at every point at once.

    It is the pointwise one, with both its arms stretched by one factor, of at most `most`.
    """
    ends = []
    worst = np.zeros(draws)
    for span in spans(points, draws):
        chunk = curves(*span)
        centre, lower, upper = end = quantiles(chunk, (0.5, *tails(level)))
        arm = np.where(chunk > centre, upper - centre, lower - centre)
        factors = np.divide(chunk - centre, arm, out=np.zeros_like(chunk), where=arm != 0)
        worst = np.maximum(worst, factors.max(axis=1))
        ends.append(end)
    (centre, lower, upper) = np.hstack(ends)
    factor = min(np.quantile(worst, level), most)
    return centre + factor * (lower - centre), centre + factor * (upper - centre)


def describe(draws: Array) -> dict[str, float]:
    """A scalar's median and 90% interval."""
    median, lower, upper = np.quantile(draws, USUAL).tolist()
    return {"median": median, "lower": lower, "upper": upper}


def in_words(draws: Array) -> str:
    """Return a scalar's median and 90% interval, with the digits that matter."""
    form = f".{digits(draws)}g"
    median, lower, upper = describe(draws).values()
    return f"{median:{form}} ({lower:{form}} to {upper:{form}})"


def digits(draws: Array) -> int:
    """Return how many significant digits show the width of a scalar's interval to about two."""
    median, lower, upper = describe(draws).values()
    ratio = abs(median) / (upper - lower) if upper > lower else 1
    return int(np.clip(2 + np.ceil(np.log10(max(ratio, 1))), 3, 15))
