"""How a series whose level changes is related to the steady one that a noise model describes."""

from dataclasses import dataclass

import numpy as np

from semipsd.core.arrays import Array


@dataclass(frozen=True)
class Modulation:
    """The series x is a steady one y, whose innovations are multiplied by a level σ in time.

        x = A⁻¹ diag(σ) A y,    y = T x,    T = A⁻¹ diag(1 / σ) A

    A is a fixed causal filter that roughly whitens. Dividing x itself by σ would leak its strong
    frequencies over its weak ones. The methods act on Fourier coefficients, from zero to Nyquist.
    """

    whitener: Array  # A, scaled so that the coefficients of A y have about unit mean square
    level: Array  # σ, at each sample
    innovations: Array  # A x, at each sample

    def whiten(self, coefficients: Array) -> Array:
        """A, from frequency to time."""
        return np.fft.irfft(self.whitener * coefficients, self.level.size)

    def colour(self, white: Array) -> Array:
        """A⁻¹, from time to frequency."""
        return np.fft.rfft(white) / self.whitener

    def apply(self, coefficients: Array) -> Array:
        """T."""
        return self.colour(self.whiten(coefficients) / self.level)

    def transpose(self, coefficients: Array) -> Array:
        """Tᵀ."""
        backward = self.whitener.conj()
        return backward * np.fft.rfft(
            np.fft.irfft(coefficients / backward, self.level.size) / self.level
        )
