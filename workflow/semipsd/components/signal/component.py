"""The signal's pilot fit, and its step in the chain. A signal spans all the terms."""

from collections.abc import Mapping
from copy import copy
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from semipsd.components.linear import Linear
from semipsd.components.signal.arrival import ArrivalProposal, cell_centres
from semipsd.components.signal.basis import FourierBasis, end_to_end, weights_of
from semipsd.components.signal.coefficients import CoefficientPrior, Conditional, log_mean_exp
from semipsd.components.signal.products import BlockedWeights, Products, correction, exact_products
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.errors import InputError
from semipsd.likelihood.gaussian import Gaussian
from semipsd.likelihood.likelihood import Likelihood
from semipsd.posterior.part import Part

# A tuning takes as long as many draws. So after the first few, only one in so many is made.
EARLY_TUNINGS = 2
TUNING_PERIOD = 6
LONGEST_SCALE_STEP = 12  # places on the grid of s, which is a factor of five
DEPENDENT = 1e-12  # an eigenvalue of the vectors' correlations that rounding could give
MOST_IN_A_BLOCK = 16  # vectors. More are slow there, and are a waveform's rather than a trend's
VECTORS_PER_SWEEP = 32  # whose exact products may cost about as much as the rest of the chain


class Signal(Linear):
    """A draw has `coefficients`, their prior's `scale` s, the arrival's `shift`, and the `snr`.

    It averages what the innovations would have `seen` of it, with the terms end to end.
    """

    name = "signal"
    draws_itself = True

    def __init__(
        self, basis: FourierBasis, prior: CoefficientPrior, leading: int | None = None
    ) -> None:
        self.basis = basis
        self.prior = prior
        self.leading = leading  # So many vectors must be independent. The rest are a remainder.
        self.terms = tuple(range(len(basis.terms)))
        self.coefficients = np.empty(0)  # A chain has none until its first update.
        self.waveform = np.zeros(basis.terms[-1].stop, complex)  # what has been subtracted so far
        self.delay = 0.0  # from the expected arrival
        self.variance = 1.0  # s²
        self.snr = 0.0
        self.steady: Array | None = None  # the waveform as an envelope or a coupling leaves it
        self.place = 0  # of s on its grid
        self.blocked: BlockedWeights | None = None
        self.tunings = 0

    @property
    def joins(self) -> bool:
        return not self.basis.window and self.basis.size <= MOST_IN_A_BLOCK

    @property
    def family(self) -> Any:
        """The basis, with all that is unknown about it."""
        return self.basis

    def narrow_to(self, family: Any) -> None:
        """Take other vectors for the remainder, before the chains start."""
        self.basis = family

    def steadied(self, likelihood: Likelihood) -> Any:
        """Return the family that goes with the innovations, at the present arrival."""
        if likelihood.is_diagonal:
            return self.family
        return self.family.steadied(likelihood, self.delay)

    @property
    def precisions(self) -> Array:
        return (np.arange(self.basis.size) >= self.prior.flat) / self.variance

    def columns(self, likelihood: Likelihood, j: int) -> Array:
        return self.basis.from_zero(self.basis.vectors, (j,))[:, 0]

    def shift(self, likelihood: Likelihood, step: Array) -> None:
        super().shift(likelihood, step)
        self.waveform = self.basis.waveform(self.coefficients)
        self._measure(likelihood)

    def pilot(self, likelihood: Likelihood, rng: Generator) -> None:
        """Draw it at the likeliest arrival. A loud signal raises the PSD only at first."""
        basis = self.basis
        data, weights = self._scanned(likelihood)
        gram = basis.gram(weights)
        self._check(gram)
        profile = basis.profile(weights * data, gram, CoefficientPrior.shrinking(gram))
        by_time = log_mean_exp(profile, axis=0)
        delay = float(cell_centres(basis.window, by_time.size)[by_time.argmax()])
        if likelihood.is_diagonal:
            projection = basis.project(weights * basis.aligned(data, delay))
        else:
            gram, projection = exact_products(basis, likelihood, self.waveform)(delay)

        # The grid of s goes by the SNR, so the scan's odds hold for the exact products too.
        shrinking = CoefficientPrior.shrinking(gram)
        by_scale = log_mean_exp(profile, axis=1)
        odds = np.exp(by_scale - by_scale.max())
        self.variance = float(np.exp(np.average(np.log(shrinking.variances), weights=odds)))
        flat = self.prior.flat
        self.prior = CoefficientPrior(flat, np.array([self.variance])) if flat else shrinking
        coefficients = Conditional(gram, flat, self.variance).draw(projection, rng)
        self._move_to(likelihood, coefficients, delay, basis.waveform(coefficients, delay))
        self._measure(likelihood)

    def start(self, likelihood: Likelihood, rng: Generator) -> Self:
        """Begin at the pilot's arrival. From elsewhere, wavelets could take the signal."""
        own = copy(self)
        own.coefficients = np.empty(0)
        own.place = int(np.abs(np.log(self.prior.variances / self.variance)).argmin())
        own.tune(likelihood)
        if not likelihood.is_diagonal:
            own.sweeps = 1 + self.basis.size // VECTORS_PER_SWEEP
        return own

    def tune(self, likelihood: Likelihood) -> None:
        self.tunings += 1
        if self.tunings <= EARLY_TUNINGS or self.tunings % TUNING_PERIOD == EARLY_TUNINGS + 1:
            self._adapt(likelihood)

    def _adapt(self, likelihood: Likelihood) -> None:
        data, weights = self._scanned(likelihood)
        if likelihood.is_diagonal:
            if self.blocked and self.blocked.count:
                weights = self.blocked.total / self.blocked.count
            self.blocked = BlockedWeights(self.basis, weights)
        if self.basis.window:
            gram = self.basis.gram(weights)
            # The scan of a steadied series is in other units than the prior.
            prior = self.prior if likelihood.is_diagonal else CoefficientPrior.shrinking(gram)
            profile = self.basis.profile(weights * data, gram, prior)
            self.proposal = ArrivalProposal(log_mean_exp(profile, axis=0), self.basis.window)

    def update(self, likelihood: Likelihood, rng: Generator) -> None:
        if self.blocked is None:
            products = exact_products(self.basis, likelihood, self.waveform)
            self.place, delay, coefficients = self._propose(products, rng)
            self._move_to(likelihood, coefficients, delay, self.basis.waveform(coefficients, delay))
            self._measure(likelihood)
        else:
            data, weights = self._scanned(likelihood)
            blocked, products = self.blocked.near(weights, data)
            place, delay, coefficients = self._propose(products, rng)
            waveform = self.basis.waveform(coefficients, delay)
            log_ratio, self.snr, snr = correction(data, self.waveform, waveform, weights, blocked)
            if not self.coefficients.size or log_ratio > -rng.standard_exponential():
                self._move_to(likelihood, coefficients, delay, waveform)
                self.place = place
                self.snr = snr
        self.variance = self.prior.variances[self.place]

    def draw(self) -> dict[str, Any]:
        return {
            "coefficients": self.coefficients,
            "scale": self.variance**0.5,
            "shift": self.delay,
            "snr": self.snr,
        }

    def averaged(self) -> Mapping[str, Any]:
        return {"seen": self.waveform if self.steady is None else self.steady}

    def parts(self, draws: Draws) -> dict[int, Part]:
        """Return none: its draws belong to the posterior of the whole network."""
        return {}

    def _scanned(self, likelihood: Likelihood) -> tuple[Array, Array]:
        """Return the innovations with the signal left in, and their weights, all end to end.

        A matched filter on those gives the SNR at each arrival, however the level changes.
        """
        data = end_to_end([likelihood.noise(j) for j in self.terms])
        if likelihood.is_diagonal:
            return data + self.waveform, weights_of(likelihood.terms, likelihood.psds)
        own = likelihood.copy()
        self._subtract(own, -self.waveform)
        noises, psds = zip(*map(own.conditional, self.terms), strict=True)
        return end_to_end(noises), weights_of(likelihood.terms, psds)

    def _measure(self, likelihood: Likelihood) -> None:
        """Bring the SNR and the steady waveform up to date."""
        data, weights = self._scanned(likelihood)
        if likelihood.is_diagonal:
            self.snr = float(np.sqrt(weights @ np.abs(self.waveform) ** 2))
            self.steady = None
            return
        self.steady = data - end_to_end([likelihood.noise(j) for j in self.terms])
        square = 0.0
        for group in likelihood.groups:
            gaussian = Gaussian(likelihood, group)
            image = gaussian.apply(self.basis.from_zero(self.waveform, group))
            square -= 2 * gaussian.log_likelihood(image)
        self.snr = square**0.5

    def _propose(self, products: Products, rng: Generator) -> tuple[int, float, Array]:
        """Move s and the arrival with the coefficients integrated out, and then draw those.

        Each move is accepted by the ratio of `Conditional.log_marginal`, times its Hastings ratio.
        They come in random order, which makes them reversible together.
        """
        flat, variances = self.prior
        place = self.place
        delay = self.delay
        gram, projection = products(delay)
        given = Conditional(gram, flat, variances[place])
        moves = ["jump", "step"] if self.basis.window else []
        if variances.size > 1:
            moves.append("scale")
        for move in rng.permutation(moves) if moves else ():
            threshold = given.log_marginal(projection) - rng.standard_exponential()
            if move == "scale":
                new = place + int(rng.choice([-1, 1]) * LONGEST_SCALE_STEP ** rng.random())
                if 0 <= new < variances.size:
                    other = Conditional(gram, flat, variances[new])
                    if other.log_marginal(projection) > threshold:
                        place = new
                        given = other
                continue
            time, log_ratio = getattr(self.proposal, move)(delay, rng)
            if abs(time) < self.basis.window:
                moved_gram, moved = products(time)
                other = (
                    given if moved_gram is gram else Conditional(moved_gram, flat, given.variance)
                )
                if other.log_marginal(moved) + log_ratio > threshold:
                    delay = time
                    gram = moved_gram
                    projection = moved
                    given = other
        return place, delay, given.draw(projection, rng)

    def _move_to(
        self, likelihood: Likelihood, coefficients: Array, delay: float, waveform: Array
    ) -> None:
        self._subtract(likelihood, waveform - self.waveform)
        self.coefficients = coefficients
        self.delay = delay
        self.waveform = waveform

    def _subtract(self, likelihood: Likelihood, change: Array) -> None:
        for j, bins in enumerate(self.basis.terms):
            likelihood.subtract(j, change[bins], likelihood.bands[j])

    def _check(self, gram: Array) -> None:
        gram = gram[: self.leading, : self.leading]
        size = np.sqrt(gram.diagonal().clip(0))
        if not size.all() or np.any(np.linalg.eigvalsh(gram / np.outer(size, size)) < DEPENDENT):
            raise InputError(
                "the basis has linearly dependent columns, within the stretch and the band that "
                "are analysed: drop the redundant ones, or use fewer PCs"
            )
