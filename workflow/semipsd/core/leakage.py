"""What leaks past a taper is whitened as if it were noise, but in time it lies at the ends."""

import numpy as np

from semipsd.core.arrays import Array

# In which the variance at each end is measured.
PARTS = 8
PARTS_PER_TAPER = 4
REACH = 3  # tapers from each end, within which leakage raises the variance


def end_variance(white: Array, roll_off: float) -> float:
    """The most that both ends of a whitened series have, around a short taper of so many samples.

    A glitch lies at only one of them.
    """
    if not 0 < roll_off < white.size / PARTS - PARTS_PER_TAPER:
        return 0.0
    size = int(np.ceil(roll_off / PARTS_PER_TAPER))
    ends = np.array([white[: PARTS * size], white[::-1][: PARTS * size]]).reshape(2, PARTS, size)
    return float(np.mean(ends**2, axis=2).min(axis=0).max())


def allowance(samples: int, roll_off: float, variance: float) -> Array:
    """The standard deviation to expect of each whitened sample, given that variance at the ends."""
    from_end = np.minimum(np.arange(samples), np.arange(samples)[::-1])
    return np.where(from_end < REACH * roll_off, np.sqrt(max(variance, 1)), 1)
