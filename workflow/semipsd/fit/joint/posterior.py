"""What a fit leaves: its draws, with all that is needed to make sense of them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from semipsd.core import bands
from semipsd.core.arrays import Array
from semipsd.core.basis import Basis
from semipsd.core.rows import Rows, spread
from semipsd.core.settings import Schedule
from semipsd.core.spectra import Spectrum
from semipsd.sampler.mixing import argsort, mixing
from semipsd.sampler.noise import NoiseShape

BUDGET = 2**27  # values of the PSD behind a band: for very long series, the draws are thinned
PIECE = 16  # chunks


@dataclass(eq=False)
class NoisePosterior:
    spectrum: Spectrum
    model: NoiseShape
    draws: Rows  # chain after chain
    acceptance: dict[str, float]  # by name, so that stored fits outlive a change of moves
    schedule: Schedule
    notes: list[str]
    time_unit: str = "s"
    gate: bool = False
    doubts: list[str] = field(default_factory=list)  # about the data
    filled: Array | None = None  # the samples, with the missing ones at their posterior mean
    gaps: Array | None = None  # rows of the first missing sample, and one past the last
    # With unknowns, one draw's spectrum and PSD, on the chain's own frequencies.
    completed: Spectrum | None = None
    completed_psd: Array | None = None
    _pieces: list[Array] = field(default_factory=list, init=False, repr=False)

    @property
    def size(self) -> int:
        return self.spectrum.coefficients.size

    @cached_property
    def band_draws(self) -> Rows:
        count = len(self.draws)
        stride = min(count * self.size // BUDGET, count // self.model.fewest_draws)
        if stride <= 1:
            return self.draws
        return self.draws[self.by_chain(np.arange(count))[:, ::stride].ravel()]

    def curves(self, low: int, high: int) -> Array:
        return self.model.psd(self.band_draws, low, high)

    @cached_property
    def survey(self) -> Array:
        """At every frequency: the median, the 90% band, R-hat, and the bulk and tail ESS."""
        return np.hstack([*self.surveyed()])

    def surveyed(self) -> Iterator[Array]:
        """The survey, piece by piece, for those who may not need it all. No piece is made twice."""

        def reduce(chunk: Array) -> Array:
            logs = np.log(chunk.T, order="C")
            order = argsort(logs)
            band = bands.quantiles(chunk, bands.USUAL, order)
            return np.vstack(
                [band, mixing(logs.reshape(len(logs), self.schedule.chains, -1), order)]
            )

        if (probes := self.model.probes(self.draws)) is not None:
            nearest = np.interp(np.arange(self.size), probes, np.arange(probes.size)).round()
            found = mixing(np.moveaxis(self.log_psd_at(probes), -1, 0))[:, nearest.astype(int)]
            yield np.vstack(
                [bands.pointwise(self.curves, self.size, len(self.band_draws), bands.USUAL), found]
            )
            return
        spans = bands.spans(self.size, len(self.band_draws))
        for index, first in enumerate(range(0, len(spans), PIECE)):
            if index == len(self._pieces):
                self._pieces.append(
                    np.hstack(bands.each_chunk(reduce, self.curves, spans[first : first + PIECE]))
                )
            yield self._pieces[index]

    def by_chain(self, values: Array) -> Array:
        return values.reshape(self.schedule.chains, -1, *values.shape[1:])

    def some_psds(self, count: int) -> Array:
        return self.model.psd(self.draws[spread(len(self.draws), count)], 0, self.size)

    def log_psd_at(self, bins: Array) -> Array:
        """(chain, draw, bin)"""
        return self.by_chain(
            np.log(np.hstack([self.model.psd(self.draws, at, at + 1) for at in bins]))
        )

    def traces(self) -> dict[str, Array]:
        return {name: self.by_chain(trace) for name, trace in self.model.traces(self.draws).items()}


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
    # Draws have no coefficients for the basis's last vectors if the data do not see them. Those
    # follow their prior, which is normal with this (chain, draw) size.
    sizes: Array | None = None
    snr_excess: float = 0.0  # what a flat prior adds to the squared SNR
    ranges: dict[str, list[float]] = field(default_factory=dict)  # of the source parameters
    statistics: Array | None = None  # of the search: at the event, then in the background
    log_coherence_odds: float | None = None


def signal_mixing(draws: Array, window: float) -> Array:
    """Of each coefficient, and of the arrival time if it is sought."""
    return mixing(np.moveaxis(draws[..., : -1 if window else -2], -1, 0))


def spread_over(draws: Array, count: int) -> Array:
    """At most `count` of the (chain, draw, parameter) draws, evenly spaced, as rows."""
    rows = draws.reshape(-1, draws.shape[-1])
    return rows[spread(len(rows), count)]
