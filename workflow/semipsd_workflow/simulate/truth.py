"""What went into a simulated series."""

from dataclasses import dataclass

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.spectra import interpolate_psd
from semipsd.core.stored import stored


@stored("truth")
@dataclass(frozen=True)
class Truth:
    edges: Array  # the samples at which each stationary piece begins, and the last ends
    frequency: Array
    psds: Array  # (piece, frequency)
    realised: float = 1.0  # the innovations' variance in this realisation, over the nominal one
    detector: bool = False
    fmin: float = 0.0  # below this nothing was simulated, whatever the curve says
    signal: Array | None = None
    signal_name: str = ""
    # For a signal made of PCs: their weights, and the factor that then set its SNR.
    coefficients: Array | None = None
    gain: float = 1.0

    def psd(self, first: int, stop: int, frequency: Array) -> Array:
        """The average PSD over these samples."""
        overlap = np.diff(np.clip(self.edges, first, stop)) / (stop - first)
        return interpolate_psd(self.frequency, overlap @ self.psds, frequency)
