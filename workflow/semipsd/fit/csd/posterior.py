"""What the fit of several channels leaves: the draws of their spectral matrix."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semipsd.audit.octaves import compare_psd, steady_share
from semipsd.components.coupling.model import Regression, spectral_matrix
from semipsd.core import intervals
from semipsd.core.arrays import Array
from semipsd.core.comparison import Comparison
from semipsd.core.draws import Draws
from semipsd.core.stored import stored
from semipsd.fit.csd.matrix import MatrixDraws
from semipsd.kernels.diagnostics import Diagnostics, diagnose
from semipsd.posterior.noise import NoisePosterior, Octaves
from semipsd.posterior.tree import Posterior

MOST_DRAWS = 1000  # behind an interval, as each is a whole matrix at every frequency
FEW_DRAWS = 16  # behind a rough mean


@stored("cross")
@dataclass(eq=False)
class CrossPosterior(Posterior):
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
    totals: list[Octaves]  # of each regression's channel as it came. Older stored fits have none

    @property
    def terms(self) -> dict[str, NoisePosterior]:
        return {
            name: self.noise[place] for name, place in zip(self.names, self.places, strict=True)
        }

    def evidence(self) -> Iterator[Diagnostics]:
        yield self.diagnostics
        yield from super().evidence()

    @cached_property
    def every(self) -> MatrixDraws:
        """The matrix of every draw."""
        return MatrixDraws([each.psds for each in self.noise], self.regressions, self.draws)

    @cached_property
    def thinned(self) -> MatrixDraws:
        """The draws that intervals are made from."""
        psds = [each.psds.thinned(MOST_DRAWS) for each in self.noise]
        couplings = [each.thinned(MOST_DRAWS) for each in self.draws]
        return MatrixDraws(psds, self.regressions, couplings)

    @cached_property
    def mean_matrix(self) -> Array:
        """A rough mean of the matrix without tones, in the order of the regressions."""
        psds = [each.psds.thinned(FEW_DRAWS) for each in self.noise]
        few = MatrixDraws(psds, self.regressions, [each.thinned(FEW_DRAWS) for each in self.draws])
        spans = intervals.spans(self.noise[0].size, FEW_DRAWS * len(psds) ** 2)
        means = (spectral_matrix(*few.factors(*span)[:2]).mean(axis=2) for span in spans)
        return np.concatenate([*means], axis=-1)

    def mean_coherence(self, i: int, j: int) -> Array:
        """Return that matrix's coherence of two of the user's channels."""
        a, b = self.places[i], self.places[j]
        size = np.abs(self.mean_matrix[a, b])
        return size / self.mean_matrix[a, a].real * size / self.mean_matrix[b, b].real

    @cached_property
    def total_audits(self) -> list[Comparison]:
        """The audit of each regression's whole channel.

        The coherence is one less the ratio of the channel's own noise to that, so is audited too.
        """
        share = min(map(steady_share, self.noise))
        return [
            compare_psd(self.mean_matrix[k, k].real, observed, self.noise[k].spectrum, share)
            for k, observed in enumerate(self.totals, 1)
        ]

    def matrices(self, low: int, high: int, every: bool = False) -> Array:
        """Return (channel, channel, draw, bin), in the user's order and with SciPy's sign."""
        draws = self.every if every else self.thinned
        return self._as_given(draws.matrix(draws.factors(low, high)), low, high)

    def residuals(self, channel: int, low: int, high: int) -> Array:
        """Return the PSD of a channel given all the others."""
        return self.thinned.residual(self.places[channel], self.thinned.factors(low, high))

    def everything(self, low: int, high: int) -> tuple[Array, list[Array]]:
        """Return the matrices, and each channel's residuals."""
        factors = self.thinned.factors(low, high)
        residuals = [self.thinned.residual(k, factors) for k in self.places]
        return self._as_given(self.thinned.matrix(factors), low, high), residuals

    def _as_given(self, matrix: Array, low: int, high: int) -> Array:
        places = np.array(self.places)
        matrix = matrix[places, places[:, None]]
        # Channels that are sampled a fraction of a step apart are referred to the same times.
        starts = np.array([self.noise[place].spectrum.start for place in places])
        if np.ptp(starts):
            lags = np.subtract.outer(starts, starts)[..., None, None]
            matrix *= np.exp(2j * np.pi * lags * self.noise[0].spectrum.frequency[low:high])
        return matrix

    @cached_property
    def probes(self) -> Array:
        """Transfer functions are smooth: a bin for each knot, pole, line and tone will do."""
        bins: list = [[self.noise[0].size - 1]]
        for regression in self.regressions:
            position = regression.position
            height = regression.line_shapes.sum(axis=0)
            bins.append(np.searchsorted(position, np.arange(position[-1])))
            bins.append([a + height[a:b].argmax() for a, b in regression.pieces if b > a])
            bins.append(np.abs(regression.fractions.shapes).argmax(axis=1))
        bins += [noise.psds.places.round() for noise in self.noise]
        return np.unique(np.concatenate(bins)).astype(int)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """The diagnostics of each PSD and of both parts of each coherency, by (quantity, probe)."""

        def at(probe: int) -> Diagnostics:
            matrix = self.matrices(probe, probe + 1, every=True)[..., 0]
            psds = np.einsum("iid->id", matrix).real
            pairs = np.triu_indices(len(matrix), 1)
            coherency = matrix[pairs] / np.sqrt(psds[pairs[0]]) / np.sqrt(psds[pairs[1]])
            values = np.vstack([np.log(psds), coherency.real, coherency.imag])
            return diagnose(values.reshape(len(values), self.noise[0].schedule.chains, -1))

        return Diagnostics(*np.stack([*map(at, self.probes)], axis=-1))
