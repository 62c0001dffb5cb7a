"""The fit of several channels' spectral matrix, and what it leaves."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.rows import Rows, spread
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.fit.csd.channels import condition_together
from semipsd.fit.csd.paths import Outline, Wiring
from semipsd.fit.joint.part import Part
from semipsd.fit.joint.posterior import NoisePosterior
from semipsd.fit.joint.progress import progress_bar
from semipsd.fit.joint.run import run_chains
from semipsd.sampler.chain import Draws
from semipsd.sampler.coupling.model import (
    Coupling,
    Regression,
    residual_psd,
    shares,
    spectral_matrix,
)
from semipsd.sampler.mixing import mixing
from semipsd.sampler.spline.model import Spline

BAND_DRAWS = 1000  # at most


@dataclass(eq=False)
class CrossPosterior:
    """Lists are in the order of the regressions. `places` has each of the user's channels'."""

    names: list[str]  # in the user's order
    places: list[int]
    # Each has the channel's own spectrum, the draws of what its regression leaves, and in
    # `completed` one draw of its residual given all the others.
    noise: list[NoisePosterior]
    regressions: list[Regression]
    draws: Array  # (chain, draw, coefficient)
    white: Array  # (channel, bin): the channels in that one draw, roughly whitened
    notes: list[str]

    @cached_property
    def band_draws(self) -> tuple[list[Rows], Array]:
        rows = spread(self.draws[..., 0].size, BAND_DRAWS)
        return [each.draws[rows] for each in self.noise], np.concatenate(self.draws)[rows]

    def factors(self, low: int, high: int, every: bool = False) -> tuple[list[Array], list[Array]]:
        """The PSDs and transfer functions of the bands' draws, or of every draw."""
        noise, draws = self.band_draws
        if every:
            noise, draws = (
                [each.draws for each in self.noise],
                self.draws.reshape(-1, draws.shape[1]),
            )
        pairs = zip(self.regressions, shares(self.regressions), strict=True)
        return (
            [each.model.psd(rows, low, high) for each, rows in zip(self.noise, noise, strict=True)],
            [regression.transfer(draws[:, own], low, high) for regression, own in pairs],
        )

    def matrices(self, low: int, high: int, every: bool = False) -> Array:
        """(channel, channel, draw, bin), in the user's order and with scipy's sign."""
        return self._matrices(self.factors(low, high, every), low, high)

    def residuals(self, channel: int, low: int, high: int) -> Array:
        return residual_psd(self.places[channel], *self.factors(low, high))

    def everything(self, low: int, high: int) -> tuple[Array, list[Array]]:
        """The matrices, and each channel's residuals."""
        factors = self.factors(low, high)
        return self._matrices(factors, low, high), [residual_psd(k, *factors) for k in self.places]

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
        """Transfer functions are smooth, so a bin for each knot and piece of a line will do."""
        position = self.regressions[0].position
        bins: list = [np.searchsorted(position, np.arange(position[-1])), [position.size - 1]]
        for regression in self.regressions:
            height = regression.line_shapes.sum(axis=0)
            bins.append([a + height[a:b].argmax() for a, b in regression.pieces if b > a])
        return np.unique(np.concatenate(bins)).astype(int)

    @cached_property
    def mixing(self) -> Array:
        """(statistic, quantity, probe): of each PSD, and of both parts of each coherency."""

        def at(probe: int) -> Array:
            matrix = self.matrices(probe, probe + 1, every=True)[..., 0]
            psds, pairs = np.einsum("iid->id", matrix).real, np.triu_indices(len(matrix), 1)
            coherency = matrix[pairs] / np.sqrt(psds[pairs[0]]) / np.sqrt(psds[pairs[1]])
            values = np.vstack([np.log(psds), coherency.real, coherency.imag])
            return mixing(values.reshape(len(values), *self.draws.shape[:2]))

        return np.stack([*map(at, self.probes)], axis=-1)


def fit_channels(channels: Mapping[str, Series], settings: Settings) -> CrossPosterior:
    data, notes = condition_together(channels, settings)
    parts, seed = [Part(each, 0, settings) for each in data], settings.schedule.seed
    outlines = [
        Outline.of(part.stretch.spectrum, cast(Spline, part.stretch.model), stream(seed, "pilot"))
        for part in parts
    ]
    # The data choose the order, whitest first, so the user's makes no difference.
    order = np.argsort([outline.colour for outline in outlines])
    parts, outlines = [parts[j] for j in order], [outlines[j] for j in order]
    shown = [each.seen_at(part.grid) for each, part in zip(outlines, parts, strict=True)]
    wirings = {k: Wiring.of(outlines[:k], stream(seed, "wiring")) for k in range(2, len(parts) + 1)}
    coupling = Coupling(
        [wiring.on(outlines[:k]) for k, wiring in wirings.items()],
        np.array([outline.spectrum.coefficients for outline in outlines]),
        parts[0].grid.weight,
    )
    regressions = [wiring.on(shown[:k]) for k, wiring in wirings.items()]

    def posterior(noise: list[NoisePosterior], draws: Draws) -> CrossPosterior:
        for fit, last, outline in zip(noise, draws.last, outlines, strict=True):
            fit.completed = replace(outline.spectrum, coefficients=last.residual)
            fit.completed_psd = last.psd
        white = [
            last.coefficients / np.sqrt(o.psd) for last, o in zip(draws.last, outlines, strict=True)
        ]
        places = np.argsort(order).tolist()
        return CrossPosterior(
            [*channels],
            places,
            noise,
            regressions,
            draws.step.view(complex),
            np.array(white),
            notes,
        )

    def judge(noise: list[NoisePosterior], draws: Draws) -> Array:
        return posterior(noise, draws).mixing

    with progress_bar(settings, 1) as progress:
        return posterior(
            *run_chains(parts, settings.schedule, settings.threads, progress, coupling, judge)
        )
