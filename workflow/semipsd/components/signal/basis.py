"""A signal's basis in the frequency domain, and its noise-weighted inner products."""

from collections.abc import Sequence
from functools import cached_property, lru_cache, partial
from itertools import pairwise

import numpy as np

from semipsd.components.signal.arrival import cells_for, scan
from semipsd.components.signal.coefficients import CoefficientPrior, Marginal, log_mean_exp
from semipsd.components.signal.grid import CoarseGrid
from semipsd.core.arrays import Array
from semipsd.core.spectra import Spectrum, delays
from semipsd.likelihood.likelihood import Likelihood, Term

CELLS_AT_ONCE = 8192  # which bounds the memory of a wide window
RECENT_SHIFTS = 8  # whose phases are kept: each chain's own, and those that it last proposed


class FourierBasis:
    """The matrix X in equation 12 of Edwards, Meyer and Christensen (2015), with an unknown delay.

    Data and weights have all the terms' bands end to end. Each term's vectors are on its own grid.
    """

    def __init__(
        self, grids: Sequence[CoarseGrid], vectors: Sequence[Array], window: float
    ) -> None:
        self.spectra = [g.spectrum for g in grids]
        self.size = len(vectors[0])
        self.window = window
        ends = np.cumsum([0, *(spectrum.coefficients.size for spectrum in self.spectra)])
        self.terms = [slice(a, b) for a, b in pairwise(ends)]
        self._each = [*zip(grids, map(np.ascontiguousarray, vectors), self.terms, strict=True)]
        self.cells = cells_for(window, max(spectrum.frequency[-1] for spectrum in self.spectra))
        self._phases = lru_cache(RECENT_SHIFTS)(partial(_phases, self.spectra))

    @cached_property
    def vectors(self) -> Array:
        """The basis on the terms' own frequencies, with the shape (vector, bin)."""
        return np.array([self.waveform(unit) for unit in np.eye(self.size)])

    @property
    def anywhere(self) -> "FourierBasis":
        """A plain basis that lies, in each term, wherever this one may."""
        return self

    def prior(self, weights: Array) -> CoefficientPrior:
        return CoefficientPrior.shrinking(self.gram(weights))

    def of_terms(self, chosen: Sequence[int]) -> "FourierBasis":
        """Return the basis in these terms alone."""
        grids, vectors, _ = zip(*(self._each[j] for j in chosen), strict=True)
        return FourierBasis(grids, vectors, self.window)

    def of_vectors(self, chosen: Array) -> "FourierBasis":
        """Return the basis of these vectors alone."""
        grids, vectors, _ = zip(*self._each, strict=True)
        return FourierBasis(grids, [own[chosen] for own in vectors], self.window)

    def mixed(self, factors: Array, delays: Array, window: float) -> "FourierBasis":
        """Add up equal blocks of the vectors, with each term's own factors and after its delay."""
        mixtures = []
        for (grid, vectors, _), own, delay in zip(self._each, factors, delays, strict=True):
            mixture = np.tensordot(own, vectors.reshape(own.size, -1, vectors.shape[1]), 1)
            mixtures.append(mixture * np.exp(-2j * np.pi * delay * grid.frequency))
        return FourierBasis([grid for grid, _, _ in self._each], mixtures, window)

    def from_zero(self, values: Array, terms: Sequence[int]) -> Array:
        """Spread values that are end to end over these terms, with the shape (..., term, bin)."""
        rows = [self.spectra[j].from_zero(values[..., self.terms[j]]) for j in terms]
        return np.stack(rows, axis=-2)

    def steadied(self, likelihood: Likelihood, shift: float) -> "FourierBasis":
        """Return the basis as the envelopes leave it when it arrives with this shift."""
        moved = self.aligned(self.vectors, -shift)
        rows = [likelihood.steadied_in_band(j, moved[:, own]) for j, own in enumerate(self.terms)]
        steady = self.aligned(np.hstack(rows), shift)
        grids = [CoarseGrid(spectrum) for spectrum in self.spectra]
        return FourierBasis(grids, [steady[:, own] for own in self.terms], self.window)

    def gram(self, weights: Array) -> Array:
        """Return XᵀWX, which a shift in time does not change."""
        gram = np.zeros((self.size, self.size))
        for grid, vectors, term in self._each:
            if weights[term].any():
                coarse = grid.weights(weights[term])
                own = slice(None) if coarse[0] and coarse[-1] else _without_zero_ends(coarse)
                gram += (vectors[:, own] * coarse[own]).view(float) @ vectors[:, own].view(float).T
        return (gram + gram.T) / 2

    def aligned(self, data: Array, shift: float) -> Array:
        """Move the data, so that a signal which came `shift` late lines up with the basis."""
        return data * self._phases(shift) if shift else data

    def project(self, weighted: Array) -> Array:
        """Return XᵀW y, given W y."""
        total = np.zeros(self.size)
        for grid, vectors, term in self._each:
            total += vectors.view(float) @ grid.data(weighted[term]).view(float)
        return total

    def waveform(self, coefficients: Array, shift: float = 0.0) -> Array:
        parts = [g.expanded((coefficients @ v.view(float)).view(complex)) for g, v, _ in self._each]
        return end_to_end(parts) * self._phases(shift).conj() if shift else end_to_end(parts)

    def scan(self, weighted: Array, cells: int | None = None) -> Array:
        """Return the projections for each arrival time in the window."""
        total = np.zeros((self.size, (cells or self.cells) if self.window else 1))
        for grid, vectors, term in self._each:
            if weighted[term].any():
                data = grid.data(weighted[term])
                total += scan(vectors, data, grid.frequency, self.window, total.shape[1])
        return total

    def profile(self, weighted: Array, gram: Array, prior: CoefficientPrior) -> Array:
        """Return the log likelihood ratio to noise plus the log prior of s, as (s, arrival)."""
        return self.profile_of(self.scan(weighted), gram, prior)

    def profile_of(self, scanned: Array, gram: Array, prior: CoefficientPrior) -> Array:
        """Return the `profile`, given the `scan`."""
        marginal = Marginal(gram, prior)
        chunks = np.array_split(scanned, 1 + self.cells // CELLS_AT_ONCE, axis=1)
        return np.hstack([marginal.terms(marginal.rotation @ chunk) for chunk in chunks])

    def evidence(self, data: Array, weights: Array, prior: CoefficientPrior | None = None) -> float:
        """Return the log Bayes factor against noise alone, for known PSDs.

        The prior must be proper. By default it is the shrinking one for these weights.
        """
        gram = self.gram(weights)
        terms = self.profile(weights * data, gram, prior or CoefficientPrior.shrinking(gram))
        return float(log_mean_exp(terms) + np.log(len(terms)))


def end_to_end(parts: Sequence[Array]) -> Array:
    """Join the parts, without a copy where there is only one."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def weights_of(terms: Sequence[Term], psds: Sequence[Array]) -> Array:
    """Return W = 2 K / S: the precision of the real and of the imaginary part of each bin."""
    pairs = zip(terms, psds, strict=True)
    return end_to_end([2 * term.band_counts / psd for term, psd in pairs])


def _without_zero_ends(values: Array) -> slice:
    first, last = np.flatnonzero(values)[[0, -1]]
    return slice(first, last + 1)


def _phases(spectra: Sequence[Spectrum], shift: float) -> Array:
    return end_to_end([delays(spectrum, -shift) for spectrum in spectra])
