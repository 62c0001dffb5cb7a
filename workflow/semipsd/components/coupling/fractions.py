"""The rational part of a regression, as the chain has it: linearised about the pilot's fit."""

from dataclasses import dataclass

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.stored import stored


@stored("fractions")
@dataclass(frozen=True)
class Fractions:
    """Fixed shapes, each times a coefficient with the prior CN(centre, scale²)."""

    sources: Array  # of each shape
    shapes: Array  # (shape, bin)
    centres: Array
    scales: Array
    poles: Array  # the causal ones, as place + i half-width, in cycles a sample
    indices: Array  # (pole, 2): of its own shape, and of that one's derivative

    @classmethod
    def none(cls, bins: int) -> "Fractions":
        shapes = np.empty((0, bins), complex)
        indices = np.empty((0, 2), int)
        nothing = np.empty(0, complex)
        return cls(np.empty(0, int), shapes, nothing, np.empty(0), nothing, indices)

    def centre(self, source: int) -> Array:
        """Return the pilot's transfer function from this source."""
        return (self.centres * (self.sources == source)) @ self.shapes

    def pole_draws(self, coefficients: Array) -> Array:
        """Return the poles, as (draw, pole).

        A pole moves by its derivative's coefficient over its own, in widths.
        """
        own, slopes = self.indices.T
        return self.poles + self.poles.imag * coefficients[:, slopes] / coefficients[:, own]
