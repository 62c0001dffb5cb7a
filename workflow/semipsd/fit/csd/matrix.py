"""Draws of a spectral matrix: that of the coupled noises, plus that of the channels' tones."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from semipsd.components.coupling.model import Regression, conditional_psd, spectral_matrix
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.posterior.psd import PSDDraws, shares_of

SAME_PLACE = 0.5  # bins. Tones this close share their bins alike, so their ratio holds in each


class Factors(NamedTuple):
    """The factors that the spectral matrix is made from, over some bins."""

    psds: list[Array]  # of the innovations, without tones
    transfers: list[Array]
    shares: Array  # (tone, bin): of each tone's power


@dataclass(frozen=True)
class MatrixDraws:
    """The channels are in the order of the regressions. Entry [a, b] is the mean of X_a X̄_b."""

    psds: list[PSDDraws]
    regressions: list[Regression]
    couplings: list[Draws]

    def __len__(self) -> int:
        return len(self.psds[0])

    def factors(self, low: int, high: int) -> Factors:
        """Return them over the bins from `low` up to `high`."""
        pairs = zip(self.regressions, self.couplings, strict=True)
        transfers = [regression.transfer(draws, low, high) for regression, draws in pairs]
        psds = [each.continuum(low, high) for each in self.psds]
        return Factors(psds, transfers, shares_of(self._places, low, high))

    def matrix(self, factors: Factors) -> Array:
        """Return the draws, with the shape (channel, channel, draw, bin)."""
        matrix = spectral_matrix(factors.psds, factors.transfers)
        for at in np.flatnonzero(factors.shares.any(axis=0)):
            matrix[..., at] += self._of_tones(factors.shares[:, at])
        return matrix

    def residual(self, k: int, factors: Factors) -> Array:
        """Return the PSD of channel k given all the others, with the shape (draw, bin)."""
        psd = conditional_psd(k, factors.psds, factors.transfers)
        tonal = factors.shares.any(axis=0)
        if tonal.any():
            matrix = np.moveaxis(self.matrix(factors)[..., tonal], (0, 1), (-2, -1))
            roots = np.sqrt(np.einsum("...ii->...i", matrix).real)
            inverse = np.linalg.pinv(
                matrix / roots[..., None] / roots[..., None, :], hermitian=True
            )
            psd[:, tonal] = np.maximum(psd[:, tonal], roots[..., k] ** 2 / inverse[..., k, k].real)
        return psd

    @cached_property
    def _places(self) -> Array:
        places = np.concatenate([each.places for each in self.psds])
        near = np.abs(places[:, None] - places) < SAME_PLACE
        return places[near.argmax(axis=1)] if places.size else places

    def _of_tones(self, shares: Array) -> Array:
        """Return what the tones add at one bin, of whose powers it has these shares.

        Over the segment, two sinusoids have the mean product c_p c̄_q sinc(n (f_p − f_q)) / 2.
        """
        grid = self.psds[0].grid
        inside = shares > 0
        frequency = np.hstack([each.sinusoids[0] for each in self.psds])[:, inside]
        amplitude = np.hstack([each.sinusoids[1] for each in self.psds])[:, inside]
        amplitude = amplitude * np.sqrt(shares[inside] * grid.duration / 2)
        overlap = np.sinc(grid.n * (frequency[:, :, None] - frequency[:, None]))
        products = amplitude[:, :, None] * amplitude[:, None].conj() * overlap
        owners = np.eye(len(self.psds)).repeat([each.places.size for each in self.psds], axis=0)
        return np.moveaxis(owners[inside].T @ products @ owners[inside], 0, -1)
