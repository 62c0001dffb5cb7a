"""What the fit of a signal leaves."""

from dataclasses import dataclass

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.basis import Basis
from semipsd.core.draws import Draws
from semipsd.fit.joint.posterior import NoisePosterior
from semipsd.kernels.diagnostics import Diagnostics, diagnose


@dataclass(eq=False)
class SignalPosterior:
    # The draws are the `Signal` component's. They have no coefficients for the basis's last vectors
    # if the data do not see them. Those follow their prior, which is normal with the draw's scale.
    draws: Draws
    basis: Basis  # on the first detector's sample times
    cross: Array | None  # the same for the cross polarisation
    arrival: float
    window: float
    gram: Array  # the basis's noise-weighted inner products
    log_bayes_factor: float | None  # signal against noise alone; None under the flat prior
    noise: list[NoisePosterior]  # by detector, then by segment
    detectors: list[str]
    snr_excess: float  # what a flat prior adds to the squared SNR
    ranges: dict[str, list[float]]  # of the source parameters
    statistics: Array | None  # of the search: at the event, then in the background
    log_coherence_odds: float | None
    warnings: list[str]  # about the options and the catalogue

    def by_chain(self, name: str) -> Array:
        return self.noise[0].by_chain(self.draws[name])


def diagnose_signal(draws: Draws, chains: int, window: float) -> Diagnostics:
    """Of each coefficient, and of the arrival time if it is sought."""
    values = np.vstack([draws["coefficients"].T, *[draws["shift"]] * bool(window)])
    return diagnose(values.reshape(len(values), chains, -1))
