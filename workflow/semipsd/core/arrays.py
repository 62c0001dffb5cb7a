"""The array type used in annotations, and runs in a mask."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def runs(mask: Array) -> Array:
    """A row of (first, one past the last) for each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
