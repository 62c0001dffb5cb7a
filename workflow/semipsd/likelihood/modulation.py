"""How a series whose level changes is related to the steady one that a noise model describes."""

from dataclasses import dataclass

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.stored import stored


@stored("modulation")
@dataclass(frozen=True)
class Modulation:
    """The series x is a steady one y, whose innovations are multiplied by a level σ in time.

        x = A⁻¹ diag(σ) A y,    y = M x,    M = A⁻¹ diag(1 / σ) A

    A is a fixed causal filter that roughly whitens. Dividing x itself by σ would leak its strong
    frequencies over its weak ones. The methods act on Fourier coefficients, from zero to Nyquist.
    """

    whitener: Array  # A, scaled so that the coefficients of A y have about unit mean square
    level: Array  # σ, at each sample

    def whiten(self, coefficients: Array) -> Array:
        """Apply A, and return the samples."""
        return np.fft.irfft(self.whitener * coefficients, self.level.size)

    def apply(self, coefficients: Array) -> Array:
        """Apply M."""
        return np.fft.rfft(self.whiten(coefficients) / self.level) / self.whitener

    def adjoint(self, coefficients: Array) -> Array:
        """Apply the adjoint of M."""
        backward = self.whitener.conj()
        samples = np.fft.irfft(coefficients / backward, self.level.size)
        return backward * np.fft.rfft(samples / self.level)

    def mean_of(self, coefficients: Array) -> Array:
        """Return the coefficient at frequency zero that best explains the series at this level."""
        mean = np.average(self.whiten(coefficients), weights=self.level**-2)
        return mean * self.level.size / self.whitener[:1]

    def inverse(self) -> "Modulation":
        """Return the modulation whose matrix is M⁻¹."""
        return Modulation(self.whitener, 1 / self.level)
