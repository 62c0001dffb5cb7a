"""The data that a chain sees, and the residual that all its parts share."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.spectra import Spectrum, squared_modulus
from semipsd.likelihood.modulation import Modulation

if TYPE_CHECKING:
    from semipsd.components.missing.circulant import Solver

WIDEST_RANGE = 1e22  # of a PSD, beyond which rounding would swamp its lowest parts


@dataclass(frozen=True)
class Term:
    """One factor of the likelihood: a segment of one channel, which has a PSD of its own.

    The noise model covers only the spectrum's band. A component that lives in time needs the other
    frequencies too, so the arrays here run from zero to Nyquist.

    Pooled epochs have a row of coefficients for each channel: a factor of their mean periodogram
    matrix. The rows' powers add, and only a coupling can work on them.
    """

    spectrum: Spectrum
    coefficients: Array  # with a first guess at each missing sample
    counts: Array  # how many independent periodograms stand behind each frequency
    missing: Array = field(default_factory=lambda: np.empty(0, int))  # the indices of those samples
    guess: Array = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, spectrum: Spectrum) -> "Term":
        """A complete series, of which only the band is known."""
        coefficients = spectrum.from_zero(spectrum.coefficients)
        return cls(spectrum, coefficients, np.full(coefficients.size, spectrum.independence))


class State:
    """The residual r_j of each term, which is its data less all the components, and its PSD S_j.

    Terms are independent, unless a coupling gives them transfer functions T. Then the noise models
    describe the innovations, which are independent:

        e_k = r_k − Σ_j T_kj r_j,    log L = − Σ_k Σ_f K (log S_k + |e_k|² / S_k)

    An envelope gives its term a `Modulation`. The residual is then that of the steady series.
    """

    def __init__(self, terms: Sequence[Term]) -> None:
        self.terms, self.bands = terms, [term.spectrum.band for term in terms]
        # What the noise models count. An envelope may lower these where it explains too little.
        self.counts = [term.counts[term.spectrum.band] for term in terms]
        self.residuals = [term.coefficients.copy() for term in terms]
        self.imputed = [term.guess.copy() for term in terms]  # the missing samples' current values
        self.solvers: dict[tuple[int, ...], Solver] = {}  # for each `Group`'s missing samples
        self.trends: dict[int, Any] = {}  # each `TrendChain`, which a slow signal must move with
        self.transfers: dict[tuple[int, int], Array] = {}  # T_kj, by (k, j)
        self.innovations: dict[int, Array] = {}  # of the terms that are coupled to others
        self.modulations: dict[int, Modulation] = {}
        self.psds: list[Array] = []
        self.rough_psds: list[Array] = []  # the pilot's, which also serve outside the band
        self.shapes: dict[int, Array] = {}  # of resonances, which those are too smooth to follow

    def copy(self) -> "State":
        other = copy(self)
        other.residuals, other.imputed = (
            [*map(np.copy, self.residuals)],
            [*map(np.copy, self.imputed)],
        )
        other.innovations = {k: each.copy() for k, each in self.innovations.items()}
        other.solvers, other.transfers = dict(self.solvers), dict(self.transfers)
        other.modulations, other.trends = dict(self.modulations), {}
        return other

    def residual(self, j: int) -> Array:
        """Within the band."""
        return self.residuals[j][..., self.bands[j]]

    def noise(self, j: int) -> Array:
        """What the term's noise model describes."""
        return self.innovations[j] if j in self.innovations else self.residual(j)

    def periodogram(self, j: int) -> Array:
        power = squared_modulus(self.noise(j))
        return power if power.ndim == 1 else power.sum(axis=0)

    def spectrum(self, j: int, coefficients: Array) -> Spectrum:
        """A copy of these coefficients, on the term's frequencies."""
        return replace(self.terms[j].spectrum, coefficients=coefficients.copy())

    def subtract(self, j: int, change: Array, bins: slice = slice(None)) -> None:
        """Record that a component explains this much more of term j, at these frequencies."""
        before = self.residual(j).copy() if self.transfers else None
        self.residuals[j][bins] -= change
        if before is not None:
            inside = self.residual(j) - before
            if j in self.innovations:
                self.innovations[j] += inside
            for k, transfer in self._dependants(j):
                self.innovations[k] -= transfer * inside

    def couple(self, k: int, sources: Sequence[int], transfers: Array) -> None:
        """Record the transfer functions to term k, and what they leave of it."""
        explained = (each * self.residual(j) for j, each in zip(sources, transfers, strict=True))
        self.innovations[k] = self.residual(k) - sum(explained)
        self.transfers |= {(k, j): each for j, each in zip(sources, transfers, strict=True)}

    def subtract_observed(self, j: int, change: Array) -> None:
        """The same for a change in the series as it was observed, from zero to Nyquist."""
        if modulation := self.modulations.get(j):
            white = modulation.whiten(change)
            self.modulations[j] = replace(modulation, innovations=modulation.innovations - white)
            change = modulation.colour(white / modulation.level)
        self.subtract(j, change)

    def steadied(self, j: int, change: Array) -> Array:
        """What such a change does to the residual: T times it."""
        return self.modulations[j].apply(change) if j in self.modulations else change

    def pulled_back(self, j: int, gradient: Array) -> Array:
        """A gradient by the residual, as one by the observed series: Tᵀ times it."""
        return self.modulations[j].transpose(gradient) if j in self.modulations else gradient

    def conditional(self, j: int) -> tuple[Array, Array]:
        """Term j given all the others: its residual less the conditional mean, and its PSD S.

        1 / S = 1 / S_j + Σ_k |T_kj|² / S_k,    r − mean = S (e_j / S_j − Σ_k T̄_kj e_k / S_k)
        """
        if not (dependants := self._dependants(j)):
            return self.noise(j), self.psds[j]
        precision, score = 1 / self.psds[j], self.noise(j) / self.psds[j]
        for k, transfer in dependants:
            precision += squared_modulus(transfer) / self.psds[k]
            score -= transfer.conj() * (self.innovations[k] / self.psds[k])
        return score / precision, 1 / precision

    def gaussian(self, j: int, given_others: bool = True) -> tuple[Array, Array]:
        """The same from zero to Nyquist, as x and w in log L = − Σ w |x|² + constant.

        The coefficients at zero and at Nyquist are real, and count half in that sum. Unless it is
        `given_others`, this is only the term's own factor, and x is its innovation.
        """
        x, psd = self.residuals[j].copy(), self.rough_psds[j].copy()
        inside = self.conditional(j) if given_others else (self.noise(j), self.psds[j])
        x[self.bands[j]], psd[self.bands[j]] = inside
        weights = self.terms[j].counts / np.maximum(psd, psd.max() / WIDEST_RANGE)
        # The mean is free. But an envelope would give it a shape, and so draws it.
        weights[0] = abs(self.modulations[j].whitener[0]) ** 2 if j in self.modulations else 0
        return x, weights

    def _dependants(self, j: int) -> list[tuple[int, Array]]:
        return [(k, transfer) for (k, source), transfer in self.transfers.items() if source == j]
