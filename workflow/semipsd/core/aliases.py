"""Gaps in a pattern that hides part of the autocovariance (Parzen 1963, Sankhyā A 25, 383)."""

import numpy as np

from semipsd.core.arrays import Array

LONGEST_LAG = 8  # Beyond it, the PSD's smoothness makes up for one that is never seen.
FEWEST_PAIRS = 0.01  # for each known sample


def unseen_lag(is_known: Array) -> int | None:
    """Return the shortest lag at which hardly any two samples are both known."""
    least = FEWEST_PAIRS * np.count_nonzero(is_known)
    lags = range(1, LONGEST_LAG + 1)
    return next((k for k in lags if np.count_nonzero(is_known[k:] & is_known[:-k]) < least), None)


def aliasing(is_known: Array, rate: float) -> list[str]:
    """Return a warning if the gaps confound frequencies."""
    if (lag := unseen_lag(is_known)) is None:
        return []
    cure = "leave out the empty rows, and halve the rate" if lag == 1 else "fit with fewer gaps"
    return [
        f"Hardly any two known samples are {lag} apart, so the data cannot tell the PSD at a "
        f"frequency f from that at {rate / (2 * lag):.6g} − f. How the power is shared between "
        f"them comes from the prior, and the chains were not run on: {cure}."
    ]
