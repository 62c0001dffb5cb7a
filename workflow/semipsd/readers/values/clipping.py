"""Samples that a sensor or a converter cut off at the end of its range."""

import numpy as np

from semipsd.core.arrays import Array

FEWEST_CLIPPED = 4  # at one limit
FEWEST_VALUES = 32  # distinct ones. Counts, ranks and a switch's states repeat by nature
NEIGHBOURS = 4  # the values next to a limit, which show how often one there would repeat
PILE = 4.0  # times as often as the commonest of those
PILE_ERRORS = 4.0


def clipping_limits(values: Array) -> list[float]:
    """Return the least and the greatest value, each if the samples pile up there.

    Zero is no such limit, as rain and counts have none less.
    """
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if distinct.size < FEWEST_VALUES:
        return []
    limits = []
    for inwards in (1, -1):
        limit = distinct[::inwards][0]
        count, *others = counts[::inwards][: 1 + NEIGHBOURS]
        usual = max(others)
        least = max(FEWEST_CLIPPED, PILE * usual + PILE_ERRORS * np.sqrt(usual - 1))
        if limit and count >= least:
            limits.append(float(limit))
    return limits
