"""A fit's power against the data's, as the audit finds it and a plot shows it."""

from typing import NamedTuple

import numpy as np

from semipsd.core.arrays import Array


class Comparison(NamedTuple):
    """Each field has a value for each octave."""

    low: Array  # frequency
    high: Array
    ratio: Array  # of the fit's power to the data's, under the window that agrees best
    least: Array  # of that ratio, for a fit that passes
    most: Array

    @property
    def shortfalls(self) -> Array:
        """The factor by which each ratio lies beyond its limits. Under 1, it passes."""
        return np.maximum(self.ratio / self.most, self.least / self.ratio)
