"""The bases that a function gives, one for each value of its parameters, and their evidence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.components.signal.basis import FourierBasis
from semipsd.components.signal.coefficients import FIXED, CoefficientPrior, log_mean_exp
from semipsd.components.signal.directions import Antennas
from semipsd.components.signal.function.cloud import Cloud
from semipsd.components.signal.function.search import search
from semipsd.components.signal.grid import CoarseGrid
from semipsd.components.signal.sky_basis import SkyBasis
from semipsd.core.arrays import Array
from semipsd.core.function import Priors
from semipsd.core.sequential import Population
from semipsd.core.spectra import squared_modulus
from semipsd.likelihood.likelihood import Likelihood

SPARSER = 3  # is the grid of s than a basis's. With few columns, its posterior is wide
EXPLORING = 0.3  # the share of a later search that begins anywhere
# The points at which the sky is summed over. Fixed amplitudes need more, as the search frees them.
COHERENT_PARTICLES = (4, 16)


class Member(NamedTuple):
    """The basis at one point. Its vectors are the function's columns over the `norm`."""

    point: Array
    values: Array
    basis: FourierBasis | SkyBasis
    norm: float


@dataclass(frozen=True)
class FunctionBasis:
    """Unless the amplitudes are fixed, each basis has the same SNR under the `reference` weights.

    So their prior does not depend on how the function is normalised.
    """

    columns: Callable[[Array], list[Array]]  # for each term: (h₊ and any h×, column, bin)
    priors: Priors
    grids: Sequence[CoarseGrid]
    responses: Array | Antennas  # F₊ and F× of each term, if the direction is known
    window: float
    reach: float  # the window in a detector
    rng: Generator
    is_cross_free: bool = False
    is_fixed: bool = False
    reference: Sequence[Array] = ()  # of each term
    chosen: Sequence[int] | None = None  # the terms of one detector, if it is taken alone
    envelope: tuple[Likelihood, float] | None = None  # to be divided out, at this arrival
    found: list[Array] = field(default_factory=list)  # the points that the latest search ended at

    def at(self, point: Array, values: Array | None = None) -> Member:
        values = self.priors.values(point) if values is None else values
        return self.member(point, values, self.columns(values))

    @cached_property
    def usual(self) -> Member:
        """The member at a point that has been found, or else at the priors' medians."""
        return self.at(self.found[0][0] if self.found else np.full(len(self.priors.names), 0.5))

    @property
    def anywhere(self) -> FourierBasis:
        return self.usual.basis.anywhere

    def gram(self, weights: Array) -> Array:
        return self.usual.basis.gram(weights)

    def prior(self, weights: Array) -> CoefficientPrior:
        if self.is_fixed:
            return FIXED
        return CoefficientPrior(0, self.usual.basis.prior(weights).variances[::SPARSER].copy())

    def of_terms(self, chosen: Sequence[int]) -> "FunctionBasis":
        """Return the family in one detector. From an unknown direction, its amplitudes are free."""
        is_fixed = self.is_fixed and not isinstance(self.responses, Antennas)
        return replace(self, chosen=chosen, is_fixed=is_fixed, found=[*self.found])

    def steadied(self, likelihood: Likelihood, shift: float) -> "FunctionBasis":
        return replace(self, envelope=(likelihood, shift))

    def knowing(self, points: Array) -> "FunctionBasis":
        """Return the family whose searches begin round these points."""
        return replace(self, found=[points])

    def scaled_for(self, weights: Array) -> "FunctionBasis":
        """Return the family whose reference is these weights, of all the terms."""
        sizes = [grid.spectrum.coefficients.size for grid in self.grids]
        scaled = replace(self, reference=np.split(weights, np.cumsum(sizes[:-1], dtype=int)))
        sky = scaled.usual.basis
        if self.is_fixed or not isinstance(sky, SkyBasis) or not np.trace(sky.gram(weights)):
            return scaled
        return replace(scaled, responses=sky.scaled_for(weights).antennas)

    def evidence(self, data: Array, weights: Array, prior: CoefficientPrior | None = None) -> float:
        """Return an estimate of the log Bayes factor against noise alone, for known PSDs."""
        return self.population(data, weights, prior or self.prior(weights), self.rng).log_evidence

    def population(
        self, data: Array, weights: Array, prior: CoefficientPrior, rng: Generator
    ) -> Population:
        """Return points from the posterior, and the evidence.

        A sum over the sky at each point would be slow. So the search takes the detectors apart, and
        the evidence is then corrected by importance sampling, at a few of the points that it finds.
        """
        is_free = isinstance(self.usual.basis, SkyBasis)
        likelihood = self._apart(data, weights) if is_free else self._together(data, weights, prior)

        def log_likelihoods(points: Array) -> Array:
            return np.array([*map(likelihood, points, self.priors.values(points))])

        known = Cloud(self.found[0], EXPLORING) if self.found else None
        particles, log_evidence = search(log_likelihoods, len(self.priors.names), known, rng)
        particles = rng.permutation(particles)
        points = particles[:, :-1]
        if not is_free:
            return Population(points, log_evidence)
        count = COHERENT_PARTICLES[self.is_fixed]
        coherent = [self.at(point).basis.evidence(data, weights, prior) for point in points[:count]]
        log_ratios = coherent - particles[:count, -1]
        points = np.roll(points, -log_ratios.argmax(), axis=0)  # so that a good one comes first
        return Population(points, log_evidence + float(log_mean_exp(log_ratios)))

    def _together(self, data: Array, weights: Array, prior: CoefficientPrior) -> Callable:
        return lambda point, values: self.at(point, values).basis.evidence(data, weights, prior)

    def _apart(self, data: Array, weights: Array) -> Callable:
        """Return the log likelihood if each detector had amplitudes and an arrival of its own."""
        assert isinstance(self.responses, Antennas)
        ends = self.anywhere.terms
        each = []
        for own in np.arange(len(ends)).reshape(len(self.responses.positions), -1).tolist():
            alone = self.of_terms(own)
            bins = slice(ends[own[0]].start, ends[own[-1]].stop)
            each.append(
                (alone, bins, alone.prior(np.concatenate([self.reference[j] for j in own])))
            )

        def likelihood(point: Array, values: Array) -> float:
            columns = self.columns(values)
            total = 0.0
            for alone, bins, prior in each:
                basis = alone.member(point, values, columns).basis
                total += basis.evidence(data[bins], weights[bins], prior)
            return total

        return likelihood

    def member(self, point: Array, values: Array, columns: Sequence[Array]) -> Member:
        """Return the one whose function has given these columns."""
        terms = self.chosen or range(len(columns))
        needed = range(len(columns)) if self.envelope else terms
        vectors = {j: self._vectors(columns[j], j) for j in needed}
        norm = 1.0
        if self.reference and not self.is_fixed:
            square = sum(np.sum(squared_modulus(vectors[j]) @ self.reference[j]) for j in terms)
            norm = float(np.sqrt(square)) or 1.0
        grids = [self.grids[j] for j in needed]
        basis = FourierBasis(grids, [own / norm for own in vectors.values()], self.reach)
        if self.envelope:
            basis = basis.steadied(*self.envelope).of_terms(terms)
        if isinstance(self.responses, Antennas) and not self.chosen:
            sky = SkyBasis(basis, self.responses, self.window, self.rng)
            return Member(point, values, sky, norm)
        return Member(point, values, basis, norm)

    def _vectors(self, columns: Array, j: int) -> Array:
        """Return what term j sees. From an unknown direction, h₊ and h× stay apart."""
        bins = columns.shape[-1]
        if isinstance(self.responses, Antennas):
            if self.is_cross_free and not self.chosen:
                return np.vstack([columns[0], 0 * columns[0], 0 * columns[0], columns[0]])
            return columns.reshape(-1, bins)
        factors = self.responses[j, :, None, None]
        if self.is_cross_free:
            return (factors * columns).reshape(-1, bins)
        return np.sum(factors[: len(columns)] * columns, axis=0)
