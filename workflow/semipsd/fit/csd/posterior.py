"""What the fit of several channels leaves: the draws of their spectral matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semipsd.components.coupling.model import (
    Regression,
    conditional_psd,
    spectral_matrix,
)
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.fit.joint.posterior import NoisePosterior
from semipsd.kernels.diagnostics import Diagnostics, diagnose

MOST_DRAWS = 1000  # behind an interval, as each is a whole matrix at every frequency


@dataclass(eq=False)
class CrossPosterior:
    """Lists are in the order of the regressions. `places` has each of the user's channels'."""

    names: list[str]  # in the user's order
    places: list[int]
    # Each has the channel's own spectrum, the draws of what its regression leaves, and in
    # `residual` one draw of its residual given all the others.
    noise: list[NoisePosterior]
    regressions: list[Regression]
    draws: list[Draws]  # of each regression
    white: Array  # (channel, bin): the channels in that one draw, roughly whitened
    notes: list[str]

    @cached_property
    def thinned(self) -> tuple[list[Draws], list[Draws]]:
        """The draws that intervals are made from: of the noises, and of the regressions."""
        noise = [each.draws.thinned(MOST_DRAWS) for each in self.noise]
        return noise, [each.thinned(MOST_DRAWS) for each in self.draws]

    def factors(self, low: int, high: int, every: bool = False) -> tuple[list[Array], list[Array]]:
        """The PSDs and transfer functions of the thinned draws, or of every draw."""
        noise, couplings = (
            ([each.draws for each in self.noise], self.draws) if every else self.thinned
        )
        pairs = zip(self.regressions, couplings, strict=True)
        return (
            [
                each.model.psd(draws, low, high)
                for each, draws in zip(self.noise, noise, strict=True)
            ],
            [regression.transfer(draws, low, high) for regression, draws in pairs],
        )

    def matrices(self, low: int, high: int, every: bool = False) -> Array:
        """(channel, channel, draw, bin), in the user's order and with scipy's sign."""
        return self._matrices(self.factors(low, high, every), low, high)

    def residuals(self, channel: int, low: int, high: int) -> Array:
        return conditional_psd(self.places[channel], *self.factors(low, high))

    def everything(self, low: int, high: int) -> tuple[Array, list[Array]]:
        """The matrices, and each channel's residuals."""
        factors = self.factors(low, high)
        return self._matrices(factors, low, high), [
            conditional_psd(k, *factors) for k in self.places
        ]

    def _matrices(self, factors: tuple[list[Array], list[Array]], low: int, high: int) -> Array:
        matrix, places = spectral_matrix(*factors), np.array(self.places)
        matrix = matrix[places, places[:, None]]
        # Channels that are sampled a fraction of a step apart are referred to the same times.
        starts = np.array([self.noise[place].spectrum.start for place in places])
        if np.ptp(starts):
            lags = np.subtract.outer(starts, starts)[..., None, None]
            matrix *= np.exp(2j * np.pi * lags * self.noise[0].spectrum.frequency[low:high])
        return matrix

    @cached_property
    def probes(self) -> Array:
        """Transfer functions are smooth: a bin for each knot, pole and piece of a line will do."""
        bins: list = [[self.noise[0].size - 1]]
        for regression in self.regressions:
            position, height = regression.position, regression.line_shapes.sum(axis=0)
            bins.append(np.searchsorted(position, np.arange(position[-1])))
            bins.append([a + height[a:b].argmax() for a, b in regression.pieces if b > a])
            bins.append(np.abs(regression.fractions.shapes).argmax(axis=1))
        return np.unique(np.concatenate(bins)).astype(int)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Each as (quantity, probe): of each PSD, and of both parts of each coherency."""

        def at(probe: int) -> Diagnostics:
            matrix = self.matrices(probe, probe + 1, every=True)[..., 0]
            psds, pairs = np.einsum("iid->id", matrix).real, np.triu_indices(len(matrix), 1)
            coherency = matrix[pairs] / np.sqrt(psds[pairs[0]]) / np.sqrt(psds[pairs[1]])
            values = np.vstack([np.log(psds), coherency.real, coherency.imag])
            return diagnose(values.reshape(len(values), self.noise[0].schedule.chains, -1))

        return Diagnostics(*np.stack([*map(at, self.probes)], axis=-1))
