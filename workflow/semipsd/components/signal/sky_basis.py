"""A basis whose direction is unknown: what the detectors see of it, and its evidence."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from semipsd.components.signal.arrival import ArrivalProposal
from semipsd.components.signal.basis import FourierBasis
from semipsd.components.signal.coefficients import CoefficientPrior, log_mean_exp
from semipsd.components.signal.directions import Antennas, Tables, respond, roam
from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.sequential import Population, temper
from semipsd.likelihood.likelihood import Likelihood

PARTICLES = 256
# So many multiplications go to each particle at each power, within these numbers of moves.
PARTICLE_WORK = 1e6
PARTICLE_MOVES = (20, 120)
OVERHEAD = 2000  # of a move, in multiplications
LARGEST_TABLE = 2**25
FIRST_STATE = np.array([1.0, 0, 0, 0, 0, 0])


@dataclass(frozen=True)
class SkyBasis:
    """The `polarised` basis has the vectors' h₊ and then any h×, with no response and no delay.

    Its terms go by detector, and its window reaches as far as any detector's arrival can.
    """

    polarised: FourierBasis
    antennas: Antennas
    window: float  # at the geocentre
    rng: Generator  # for the evidence

    def __post_init__(self) -> None:
        excess = self.polarised.size * self.polarised.cells / LARGEST_TABLE
        if excess > 1:
            raise InputError(
                f"window is {self.window:g} s, but with sky='free' this basis and this band allow "
                f"at most {self.window / excess:.2g} s"
            )

    @property
    def polarisations(self) -> int:
        return self.antennas.shares.shape[1]

    @property
    def size(self) -> int:
        return self.polarised.size // self.polarisations

    @property
    def work(self) -> float:
        """About how many multiplications a move takes."""
        return OVERHEAD + self.size**3 / 6 + self.antennas.shares.size * self.size**2 / 2

    @property
    def anywhere(self) -> FourierBasis:
        return self.polarised

    def prior(self, weights: Array) -> CoefficientPrior:
        return CoefficientPrior.shrinking(self.gram(weights))

    def first(self, count: int) -> "SkyBasis":
        """Return the basis of the first so many vectors."""
        kept = np.arange(self.polarised.size) % self.size < count
        return replace(self, polarised=self.polarised.of_vectors(kept))

    def of_terms(self, chosen: list[int]) -> FourierBasis:
        """Return what one detector may see in its terms, which is any mixture of polarisations."""
        return self.polarised.of_terms(chosen)

    def steadied(self, likelihood: Likelihood, shift: float) -> "SkyBasis":
        return replace(self, polarised=self.polarised.steadied(likelihood, shift))

    def scaled_for(self, weights: Array) -> "SkyBasis":
        """Return the basis whose typical SNR, under these weights, is that of any direction."""
        traces = np.trace(self._grams(weights), axis1=3, axis2=4)
        shares = traces / np.einsum("dpp", traces).sum()
        return replace(self, antennas=self.antennas._replace(shares=shares))

    def seen_from(self, state: Array) -> FourierBasis:
        """Return the basis for this direction and polarisation angle."""
        each = len(self.polarised.terms) // len(self.antennas.positions)
        responses = respond(self.antennas, state).repeat(each, axis=0)
        factors = responses[:, : self.polarisations]
        return self.polarised.mixed(factors, responses[:, 2], self.window)

    def gram(self, weights: Array) -> Array:
        """Return XᵀWX for antenna factors of the average size."""
        return np.einsum("dppij->ij", self._grams(weights))

    def tables(
        self,
        data: Array,
        weights: Array,
        prior: CoefficientPrior | None = None,
        with_jumps: bool = True,
    ) -> Tables:
        """Tabulate the inner products. Jumps in time go by the data, or else anywhere."""
        basis = self.polarised
        grams = self._grams(weights)
        scans = np.array([basis.scan(own * data) for own in self._by_detector(weights)])
        chances = np.full((len(scans), basis.cells), 1 / basis.cells)
        for d in range(len(scans) if with_jumps else 0):
            gram = grams[d].swapaxes(1, 2).reshape(basis.size, -1)
            profile = basis.profile_of(scans[d], gram, CoefficientPrior.shrinking(gram))
            chances[d] = ArrivalProposal(log_mean_exp(profile, axis=0), basis.window).probability
        projections = np.ascontiguousarray(scans.mT).reshape(len(scans), basis.cells, -1, self.size)
        variances = (prior or CoefficientPrior.shrinking(np.einsum("dppij->ij", grams))).variances
        times = chances.cumsum(axis=1), float(basis.window), float(self.window)
        return Tables(grams, projections, *times, variances)

    def moved(
        self, tables: Tables, state: Array, level: float, moves: int, rng: Generator
    ) -> tuple[Array, float]:
        """Return where so many moves end, and what the tables' log likelihood has gained there."""
        problem = self.antennas, tables, state[None], level, 1.0
        _, before = roam(*problem, 0, rng)
        states, after = roam(*problem, moves, rng)
        return states[0], after[0, 0] - before[0, 0]

    def described(self, state: Array, coefficients: Array) -> dict[str, Array]:
        """Return the `direction`, the `coefficients`, and the `responses`: F₊, F× and the delay.

        A quarter turn of the polarisation changes only the sign of free coefficients. So they are
        turned until the first detector's F₊ is positive.
        """
        responses = respond(self.antennas, state)
        sign = np.copysign(1, responses[0, 0]) if self.antennas.shares.any() else 1
        return {
            "direction": state[:3],
            "coefficients": sign * coefficients,
            "responses": responses * [sign, sign, 1],
        }

    def population(self, tables: Tables, rng: Generator) -> Population:
        """Return states from their posterior, and the evidence."""
        moves = int(np.clip(PARTICLE_WORK / self.work, *PARTICLE_MOVES))

        def move(states: Array, power: float, moves: int = moves) -> tuple[Array, Array]:
            states, (marginal, density) = roam(
                self.antennas, tables, states, 1.0, power, moves, rng
            )
            return states, marginal - density

        directions = rng.standard_normal((PARTICLES, 3))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        angles = rng.uniform(0, np.pi, PARTICLES)
        places = rng.integers(tables.variances.size, size=PARTICLES)
        states = np.column_stack([directions, angles, np.full(PARTICLES, np.nan), places])
        return temper(*move(states, 0.0, 0), move, rng)

    def evidence(self, data: Array, weights: Array, prior: CoefficientPrior | None = None) -> float:
        """Return an estimate of the log Bayes factor against noise alone, for known PSDs."""
        return self.population(self.tables(data, weights, prior), self.rng).log_evidence

    def _by_detector(self, weights: Array) -> Array:
        """Return each detector's weights, with zeros in the others' bins."""
        terms = self.polarised.terms
        detectors = len(self.antennas.positions)
        rows = np.zeros((detectors, weights.size))
        for j, own in enumerate(terms):
            rows[j * detectors // len(terms), own] = weights[own]
        return rows

    def _grams(self, weights: Array) -> Array:
        """Return G_dpq, with the shape (detector, polarisation, polarisation, vector, vector)."""
        grams = np.array([self.polarised.gram(own) for own in self._by_detector(weights)])
        shape = (self.polarisations, self.size) * 2
        return np.ascontiguousarray(grams.reshape(-1, *shape).swapaxes(2, 3))
