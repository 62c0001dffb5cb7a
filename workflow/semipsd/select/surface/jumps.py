"""Where a series most likely jumps, to the sample: by an autoregression on each side."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from semipsd.core.arrays import Array

# Of the autoregressions; the samples between two jumps.
ORDER = 4
SHORTEST = 32
PLACES = 1024  # that are tried, at most
RIDGE = 1e-12
# Against one more, wherever it lies.
MOST_JUMPS = 12
LOG_ODDS = 3.0


def odds_against_a_jump(n: int) -> float:
    """Return the log odds. A jump's prior is even over the places that can be told apart."""
    return LOG_ODDS + np.log(n / SHORTEST)


def with_another_jump(x: Array, known: Array, jumps: Sequence[int]) -> list[int] | None:
    """Add a jump and place the others again, as each was found with a change still beside it."""
    place = likeliest_jump(x, known, jumps) if len(jumps) < MOST_JUMPS else None
    if place is None:
        return None
    edges = sorted([0, *jumps, place, x.size])
    for at in range(1, len(edges) - 1):
        between = slice(edges[at - 1], edges[at + 1])
        again = likeliest_jump(x[between], known[between], [])
        if again is not None:
            edges[at] = between.start + again
    return edges[1:-1]


def likeliest_jump(x: Array, known: Array, jumps: Sequence[int]) -> int | None:
    """Return the first sample after the likeliest jump, given those that there are already."""
    step = -(-x.size // PLACES)
    rows = sliding_window_view(np.pad(x, (ORDER, -x.size % step)), ORDER + 1)
    whole: Any = sliding_window_view(np.pad(known, (ORDER, -x.size % step)), ORDER + 1).all(axis=1)
    blocks = (rows * whole[:, None]).reshape(-1, step, ORDER + 1)
    products = blocks.swapaxes(1, 2) @ blocks
    counts = whole.reshape(-1, step).sum(axis=1)
    best: tuple[float, int | None] = (0.0, None)
    for first, stop in pairwise(-(-np.array([0, *sorted(jumps), x.size]) // step)):
        own = products[first:stop]
        samples = counts[first:stop]
        before = _deviance(own.cumsum(axis=0), samples.cumsum())
        after = _deviance(own[::-1].cumsum(axis=0), samples[::-1].cumsum())[::-1]
        split = before[:-1] + after[1:]
        if np.isfinite(split).any():
            gain = before[-1] - split.min()
            place = step * (first + 1 + int(split.argmin()))
            best = (gain, int(place)) if gain > best[0] else best
    return best[1]


def _deviance(products: Array, samples: Array) -> Array:
    """Return n log σ², where σ² is what the past leaves of the last column."""
    scale = np.trace(products, axis1=1, axis2=2)[:, None, None] + 1e-300
    left = np.linalg.cholesky(products / scale + RIDGE * np.eye(ORDER + 1))[:, -1, -1] ** 2
    return np.where(
        samples >= SHORTEST, samples * np.log(left * scale[:, 0, 0] / samples.clip(1)), np.inf
    )
