"""Rows that a program wrote again, when it was restarted from an earlier time."""

import numpy as np

from semipsd.core.arrays import Array

MOST_REWRITTEN = 0.5  # as a share of the rows that stand
MOST_REPEATED = 0.01  # the same, where no time goes back
SAME_TIME = 0.01  # of a step


def superseded(times: Array, values: Array) -> Array:
    """Return which rows have their times again later. None has, if it looks like anything else.

    Trials whose times all begin again are no restart, nor is a stamp that is merely out of order.
    """
    none = np.zeros(times.size, bool)
    steps = np.diff(times)
    if not (np.isfinite(times).all() and np.any(steps <= 0) and (usual := np.median(steps)) > 0):
        return none
    later = np.r_[np.minimum.accumulate(times[::-1])[-2::-1], np.inf]
    is_old = times > later - SAME_TIME * usual
    old, standing = times[is_old], times[~is_old]
    again = standing.searchsorted(old - SAME_TIME * usual).clip(max=standing.size - 1)
    if is_old[0] or np.abs(standing[again] - old).max() > SAME_TIME * usual:
        return none
    if steps.min() < 0:
        return is_old if old.size <= MOST_REWRITTEN * standing.size else none
    # A stamp that only repeats may be a rounded one, so its value must repeat too.
    are_copies = np.array_equal(values[is_old], values[~is_old][again], equal_nan=True)
    return is_old if are_copies and old.size <= MOST_REPEATED * standing.size else none
