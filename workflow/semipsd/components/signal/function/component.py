"""A function's signal: its pilot fit, and its step in the chain."""

from collections import deque
from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.random import Generator

from semipsd.components.signal.arrival import FEWEST_CELLS
from semipsd.components.signal.basis import FourierBasis
from semipsd.components.signal.coefficients import CoefficientPrior, Marginal, conditional_of
from semipsd.components.signal.component import Signal
from semipsd.components.signal.directions import PLACE, SHIFT
from semipsd.components.signal.function.cloud import Cloud, is_inside
from semipsd.components.signal.function.family import FunctionBasis, Member
from semipsd.components.signal.products import Products, products_of
from semipsd.components.signal.sky_basis import FIRST_STATE, SkyBasis
from semipsd.core.arrays import Array
from semipsd.core.spectra import squared_modulus
from semipsd.kernels.variates import accept
from semipsd.likelihood.likelihood import Likelihood

UNIFORM = 0.08  # the share of the jumps that go anywhere in the prior
REMEMBERED = 100  # of a chain's own points, for each dimension and one more
OF_THE_SEARCH = 3  # One in so many of its points stays among them, for the modes that it found.
SKY_MOVES = 400
PILOT_UPDATES = 4
LOUDER = 2.0  # the growth of the squared SNR that calls for another search
ANY_TIME = 0.01  # the share of the arrivals that are proposed without regard to the scan
MOST_CELLS = 2**14

ProductsOf = Callable[[FourierBasis], Products]


class Candidate(NamedTuple):
    """A member as the detectors see it, with its arrival, and all that is needed to judge it."""

    member: Member
    basis: FourierBasis
    state: Array  # as `directions.py` has it
    gram: Array
    projection: Array
    log_marginal: float


class FunctionSignal(Signal):
    """A draw also has the function's `parameters`, and their `point` in the unit cube.

    The amplitudes are integrated out of every move. A new point comes with an arrival from a scan q
    of the whole window, so the ratio L′ q / (L q′) is all but that with the arrival integrated out.
    """

    sweeps = 2

    def __init__(self, function: FunctionBasis, prior: CoefficientPrior) -> None:
        self.function = function
        self.member = function.usual
        self.state = FIRST_STATE
        self.searched_under: Array | None = None  # the weights
        self.history: deque[Array] = deque(maxlen=REMEMBERED * (self.member.point.size + 1))
        super().__init__(self._seen(self.member, self.state), prior)
        self.cells = self.basis.cells
        self.anchor = 0.0  # the arrival at which the proposals take the envelope

    @property
    def joins(self) -> bool:
        return False

    @property
    def family(self) -> FunctionBasis:
        return self.function

    def pilot(self, likelihood: Likelihood, rng: Generator) -> None:
        """Search, and follow the rough PSDs down, which a loud signal raised at first."""
        data, weights = self._scanned(likelihood)
        if not self.function.chosen:
            self.function = self.function.scaled_for(weights)
        self.prior = self.steadied(likelihood).prior(weights)
        if self._needs_a_search(weights):
            points = self.steadied(likelihood).population(data, weights, self.prior, rng).particles
            self.function.found[:] = [points]  # The pilots of other copies begin round them.
            self.searched_under = weights
            self.history.clear()
            self.cloud = Cloud(points, UNIFORM)
            self._begin_at(points[0], likelihood, rng)
        self.member = self.function.at(self.member.point)
        for _ in range(PILOT_UPDATES):
            self.update(likelihood, rng)
        self.anchor = self.delay

    def start(self, likelihood: Likelihood, rng: Generator) -> Self:
        """Begin at any of the search's points, so that chains can show if they do not mix."""
        own = copy(self)
        own.history = deque(maxlen=self.history.maxlen)
        own._begin_at(rng.choice(self.cloud.points), likelihood, rng)  # noqa: SLF001
        own.update(likelihood, rng)
        return own

    def tune(self, likelihood: Likelihood) -> None:
        """Renew the cloud, and make the scan's cells about as wide as the arrival's posterior."""
        if len(self.history) > len(self.function.found[0]) / 4:
            points = [*self.history, *self.function.found[0][::OF_THE_SEARCH]]
            self.cloud = Cloud(np.array(points), UNIFORM)
        if self.basis.window:
            finest = self.basis.cells
            profile = self._profile(self.basis, likelihood, *self._scanned(likelihood), finest)
            peak = np.clip(profile.argmax(), 1, finest - 2)
            curvature = max(-np.diff(profile[peak - 1 : peak + 2], 2)[0], 1 / 16)
            self.cells = int(np.clip(finest * np.sqrt(curvature), FEWEST_CELLS, MOST_CELLS))

    def update(self, likelihood: Likelihood, rng: Generator) -> None:
        data, weights = self._scanned(likelihood)
        products = partial(products_of, likelihood, self.waveform, data, weights)
        arrivals = partial(self._arrivals, likelihood, data, weights)

        now = self._candidate(self.member, self.state, products)
        now = self._move_point(now, products, arrivals, rng)
        if isinstance(now.member.basis, SkyBasis):
            sky = self._steady(now.member.basis, likelihood)
            tables = sky.tables(data, weights, self.prior, with_jumps=False)
            state, gain = sky.moved(tables, now.state, 1.0, SKY_MOVES, rng)
            new = self._candidate(now.member, state, products)
            now = new if accept(rng, new.log_marginal - now.log_marginal - gain) else now

        marginal = Marginal(now.gram, self.prior)
        by_size = marginal.terms(marginal.rotation @ now.projection[:, None])[:, 0]
        self.state = now.state.copy()
        self.state[PLACE] = place = np.argmax(by_size + rng.gumbel(size=by_size.size))
        self.variance = self.prior.variances[place]
        coefficients = conditional_of(now.gram, self.variance).draw(now.projection, rng)
        self.member = now.member
        self.basis = now.basis
        delay = float(now.state[SHIFT])
        self._move_to(likelihood, coefficients, delay, self.basis.waveform(coefficients, delay))
        self._measure(likelihood)

    def draw(self) -> dict[str, Any]:
        member = self.member
        own = super().draw() | {"point": member.point, "parameters": member.values}
        own["coefficients"] = self.coefficients / member.norm
        if isinstance(member.basis, SkyBasis):
            own |= member.basis.described(self.state, own["coefficients"])
        return own

    def _needs_a_search(self, weights: Array) -> bool:
        """Return whether there was none, or the posterior has become far narrower than it found."""
        if self.searched_under is None:
            return True
        power = squared_modulus(self.waveform)
        return bool(power @ weights > LOUDER * power @ self.searched_under)

    def _begin_at(self, point: Array, likelihood: Likelihood, rng: Generator) -> None:
        """Take this point, with a direction, an arrival and a size from their posterior."""
        data, weights = self._scanned(likelihood)
        self.member = self.function.at(point)
        basis = self._steady(self.member.basis, likelihood)
        if isinstance(basis, SkyBasis):
            tables = basis.tables(data, weights, self.prior)
            self.state = rng.choice(basis.population(tables, rng).particles)
            return
        profile = basis.profile(weights * data, basis.gram(weights), self.prior)
        place, cell = divmod(np.argmax(profile + rng.gumbel(size=profile.shape)), profile.shape[1])
        self.state = FIRST_STATE.copy()
        self.state[SHIFT] = basis.window * ((2 * cell + 1) / profile.shape[1] - 1)
        self.state[PLACE] = place

    def _move_point(
        self,
        now: Candidate,
        products: ProductsOf,
        arrivals: Callable[[FourierBasis], Array],
        rng: Generator,
    ) -> Candidate:
        """Make some moves of the parameters, each with a new arrival."""
        chances = arrivals(now.basis)
        window = now.basis.window
        for _ in range(2 * now.member.point.size - 1):
            (point,), (log_ratio,) = self.cloud.propose(now.member.point[None], rng)
            if not is_inside(point):
                continue
            member = self.function.at(point)
            basis = self._seen(member, now.state)
            other = arrivals(basis)
            cell = np.searchsorted(other.cumsum()[:-1], rng.random())
            state = now.state.copy()
            state[SHIFT] = window * (2 * (cell + rng.random()) / other.size - 1)
            here = int((now.state[SHIFT] / window + 1) / 2 * chances.size) if window else 0
            log_ratio += np.log(chances[min(here, chances.size - 1)] / other[cell])
            new = self._candidate(member, state, products, basis)
            if accept(rng, new.log_marginal - now.log_marginal + log_ratio):
                now = new
                chances = other
                self.history.append(point)
        return now

    def _candidate(
        self, member: Member, state: Array, products: ProductsOf, basis: FourierBasis | None = None
    ) -> Candidate:
        basis = basis or self._seen(member, state)
        gram, projection = products(basis)(state[SHIFT])
        given = conditional_of(gram, self.prior.variances[int(state[PLACE])])
        return Candidate(member, basis, state, gram, projection, given.log_marginal(projection))

    def _arrivals(
        self, likelihood: Likelihood, data: Array, weights: Array, basis: FourierBasis
    ) -> Array:
        """Return the chance of proposing each cell of the window."""
        if not basis.window:
            return np.ones(1)
        profile = self._profile(basis, likelihood, data, weights, self.cells)
        density = np.exp(profile - profile.max())
        return (1 - ANY_TIME) * density / density.sum() + ANY_TIME / density.size

    def _profile(
        self, basis: FourierBasis, likelihood: Likelihood, data: Array, weights: Array, cells: int
    ) -> Array:
        """Return the log likelihood at each arrival, for the present size."""
        basis = self._steady(basis, likelihood)
        given = conditional_of(basis.gram(weights), self.prior.variances[int(self.state[PLACE])])
        return given.log_marginals(basis.scan(weights * data, cells))

    def _steady(self, basis: Any, likelihood: Likelihood) -> Any:
        return basis if likelihood.is_diagonal else basis.steadied(likelihood, self.anchor)

    @staticmethod
    def _seen(member: Member, state: Array) -> FourierBasis:
        return member.basis.seen_from(state) if isinstance(member.basis, SkyBasis) else member.basis
