"""Scales, labels, and long curves at the resolution of a page."""

import numpy as np

from semipsd.core.arrays import Array

MOST_POINTS = 5000


def extremes(values: Array) -> Array:
    """Indices that keep a long curve's outline: the lowest and highest of each group of points."""
    size = -(-2 * values.size // MOST_POINTS)
    if size <= 2:
        return np.arange(values.size)
    edges = np.unique(np.geomspace(1, values.size + 1, MOST_POINTS // 2).astype(int)) - 1
    groups = zip(edges, np.split(values, edges[1:-1]), strict=False)
    return np.unique(
        [(low + part.argmin(), low + part.argmax()) for low, part in groups if part.size]
    )


def frequency_scale(frequency: Array) -> str:
    return "log" if frequency.size > 500 and frequency[-1] > 20 * frequency[0] else "linear"


def time_label(origin: float, unit: str = "s") -> str:
    return f"Time from {origin:.14g} ({unit})" if origin else f"Time ({unit})"
