"""What a fit leaves: its draws, with all that is needed to make sense of them."""

from dataclasses import dataclass

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.basis import Basis
from semipsd.core.settings import Schedule
from semipsd.core.spectra import Spectrum
from semipsd.sampler.noise import NoiseModel


@dataclass(eq=False)
class NoisePosterior:
    spectrum: Spectrum
    model: NoiseModel
    draws: Array  # (chain, draw, parameter)
    acceptance: dict[str, float]  # by name, so that stored fits outlive a change of moves
    schedule: Schedule
    notes: list[str]
    time_unit: str = "s"

    def some_psds(self, count: int) -> Array:
        return self.model.psd(spread_over(self.draws, count), 0, self.spectrum.bins.size)

    def log_psd_at(self, bins: Array) -> Array:
        """(chain, draw, bin)"""
        rows = np.require(self.draws.reshape(-1, self.model.width), float, ["C", "W"])
        columns = np.hstack([self.model.psd(rows, at, at + 1) for at in bins])
        return np.log(columns).reshape(*self.draws.shape[:2], -1)


@dataclass(eq=False)
class SignalPosterior:
    draws: Array  # (chain, draw, the coefficients then the shift and the SNR)
    basis: Basis  # on the first detector's sample times
    cross: Array | None  # the same for the cross polarisation
    arrival: float
    window: float
    gram: Array  # the basis's noise-weighted inner products
    log_bayes_factor: float | None  # signal against noise alone; None under the flat prior
    noise: list[NoisePosterior]  # by detector, then by segment
    detectors: list[str]


def spread_over(draws: Array, count: int) -> Array:
    """At most `count` of the (chain, draw, parameter) draws, evenly spaced, as rows."""
    rows = draws.reshape(-1, draws.shape[-1])
    if count >= len(rows):
        return rows
    return rows[np.linspace(0, len(rows) - 1, count).astype(int)]
