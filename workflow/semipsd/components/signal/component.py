"""The signal's pilot fit, and its step in the chain.

A signal spans all the terms at once, and takes them to be independent of each other.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from semipsd.components.component import Component, ComponentChain
from semipsd.components.signal.arrival import ArrivalProposal, cell_centres
from semipsd.components.signal.basis import FourierBasis, end_to_end, weights_of
from semipsd.components.signal.coefficients import CoefficientPrior, Conditional, log_mean_exp
from semipsd.components.signal.together import Together, can_be_held
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.errors import InputError
from semipsd.kernels.jit import kernel
from semipsd.likelihood.likelihood import State

# A term has between so many blocks as let their Gram matrices stay in the cache. It has fewer only
# where they would be over MOST_OVERFLOW times too large.
FEWEST_BLOCKS, MOST_BLOCKS, CACHED, MOST_OVERFLOW = 12, 48, 2**18, 16
EARLY_TUNINGS, TUNING_PERIOD = 2, 6  # a tuning takes as long as many draws, so most are skipped
LONGEST_SCALE_STEP = 12  # places on the grid of s, which is a factor of five
DEPENDENT = 1e-12  # an eigenvalue of the vectors' correlations that rounding could give


@dataclass(eq=False)
class Signal(Component):
    """A draw has `coefficients`, their prior's `scale` s, the arrival's `shift`, and the `snr`.

    It averages the `data`, which are the residual with the signal left in.
    """

    basis: FourierBasis
    prior: CoefficientPrior
    leading: int | None = None  # so many vectors must be independent. The rest are a remainder
    waveform: Array | float = 0.0  # what has been subtracted so far
    shift: float = 0.0  # its arrival time's
    variance: float = 1.0  # the s² that the pilot found likely

    def pilot(self, state: State, rng: Generator) -> None:
        """At the likeliest arrival. A loud signal raises the first PSD, which later falls."""
        basis, weights, flat = self.basis, weights_of(state.counts, state.psds), self.prior.flat
        data, gram = _residual(state) + self.waveform, basis.gram(weights)
        _check_independence(gram[: self.leading, : self.leading])
        shrinking = CoefficientPrior.shrinking(gram)
        profile = basis.profile(weights * data, gram, shrinking)
        by_scale, by_time = log_mean_exp(profile, axis=1), log_mean_exp(profile, axis=0)
        odds = np.exp(by_scale - by_scale.max())
        self.variance = float(np.exp(np.average(np.log(shrinking.variances), weights=odds)))
        self.prior = CoefficientPrior(flat, np.array([self.variance])) if flat else shrinking

        self.shift = shift = float(cell_centres(basis.window, by_time.size)[by_time.argmax()])
        projection = basis.project(weights * basis.aligned(data, shift))
        waveform = basis.waveform(
            Conditional(gram, flat, self.variance).draw(projection, rng), shift
        )
        _subtract(state, basis, waveform - self.waveform)
        self.waveform = waveform

    def start(self, state: State, rng: Generator) -> "SignalChain":
        return SignalChain(self, state, rng)


class SignalChain(ComponentChain):
    """Gibbs draws under blocked weights W̃, each corrected by the exact likelihood.

    The costly part of a draw is the Gram matrix. So W̃ is the weights of an anchor PSD, which is
    fixed in burn-in, times one factor for each block of bins. Each block's share of the matrix is
    then known in advance. A draw whose residual is r′ is accepted with

        log ratio = Σ (W − W̃) (|r|² − |r′|²) / 2
    """

    def __init__(self, signal: Signal, state: State, rng: Generator) -> None:
        self.basis, self.prior, self.rng, self.tunings = signal.basis, signal.prior, rng, 0
        basis, self.waveform = self.basis, signal.waveform + np.zeros_like(_residual(state))
        room = CACHED // (len(basis.terms) * basis.size**2)
        count = np.clip(room, np.clip(MOST_OVERFLOW * room, 1, FEWEST_BLOCKS), MOST_BLOCKS)
        places = np.linspace(0, 1, count, endpoint=False) ** 2  # PSDs vary most at the low end
        firsts = [term.start + places * (term.stop - term.start) for term in basis.terms]
        self.edges = np.unique(np.concatenate([*firsts, [self.waveform.size]]).astype(int))

        self.recent, self.count = weights_of(state.counts, state.psds), 1
        self.tune(state)
        self.shift = signal.shift  # from elsewhere, wavelets could take the signal meanwhile
        self.level = int(self.profile.max(axis=1).argmax())  # the place of s on its grid
        self.coefficients: Array | None = None

    def tune(self, state: State) -> None:
        self.tunings += 1
        due = self.tunings <= EARLY_TUNINGS or self.tunings % TUNING_PERIOD == EARLY_TUNINGS + 1
        if self.count and due:
            basis, blocks = self.basis, np.arange(self.edges.size - 1)
            owner = blocks.repeat(np.diff(self.edges))
            self.anchor, self.count = self.recent / self.count, 0
            self.recent = np.zeros(owner.size)
            grams = np.array([basis.gram(self.anchor * (owner == b)) for b in blocks])
            self.grams, data = grams.reshape(len(grams), -1), _residual(state) + self.waveform
            self.profile = basis.profile(self.anchor * data, grams.sum(axis=0), self.prior)
            self.together = Together(basis, state) if can_be_held(basis, state) else None
            if basis.window:
                self.proposal = ArrivalProposal(log_mean_exp(self.profile, axis=0), basis.window)

    def update(self, state: State) -> Draws:
        basis, weights = self.basis, weights_of(state.counts, state.psds)
        self.count, data = self.count + 1, _residual(state) + self.waveform
        factors, blocked = block(weights, self.anchor, self.edges, self.recent)
        gram = (factors @ self.grams).reshape(basis.size, -1)
        level, shift, coefficients = self._propose(gram, blocked * data)

        waveform = basis.waveform(coefficients, shift)
        log_ratio, snr, new_snr = correction(data, self.waveform, waveform, weights, blocked)
        if self.coefficients is None or log_ratio > -self.rng.standard_exponential():
            _subtract(state, basis, waveform - self.waveform)
            self.level, self.shift, snr = level, shift, new_snr
            self.coefficients, self.waveform = coefficients, waveform
        if self.together:
            precisions = (np.arange(basis.size) >= self.prior.flat) / self.prior.variances[
                self.level
            ]
            step = self.together.step(state, self.coefficients, precisions, self.rng)
            self.coefficients = self.coefficients + step
            self.waveform = basis.waveform(self.coefficients)
            data, snr = _residual(state) + self.waveform, np.sqrt(weights @ abs(self.waveform) ** 2)
        self.averaged = {"data": data}
        scale, shift, snr = np.array(
            [[self.prior.variances[self.level] ** 0.5], [self.shift], [snr]]
        )
        return Draws(
            {"coefficients": self.coefficients[None], "scale": scale, "shift": shift, "snr": snr}
        )

    def _propose(self, gram: Array, weighted: Array) -> tuple[int, float, Array]:
        """Moves of s and of the arrival with the coefficients integrated out, and then those.

        Each is accepted by the ratio of `Conditional.log_marginal`, times its Hastings ratio. They
        come in random order, which makes them reversible together.
        """
        basis, rng, (flat, variances) = self.basis, self.rng, self.prior
        level, shift = self.level, self.shift
        given = Conditional(gram, flat, variances[level])
        projection = basis.project(basis.aligned(weighted, shift))
        moves = ["jump", "step"] * bool(basis.window) + ["scale"] * (variances.size > 1)
        for move in rng.permutation(moves) if moves else ():
            threshold = given.log_marginal(projection) - rng.standard_exponential()
            if move == "scale":
                new = level + int(rng.choice([-1, 1]) * LONGEST_SCALE_STEP ** rng.random())
                if 0 <= new < variances.size:
                    other = Conditional(gram, flat, variances[new])
                    if other.log_marginal(projection) > threshold:
                        level, given = new, other
                continue
            time, log_ratio = getattr(self.proposal, move)(shift, rng)
            if abs(time) < basis.window:
                moved = basis.project(basis.aligned(weighted, time))
                if given.log_marginal(moved) + log_ratio > threshold:
                    shift, projection = time, moved
        return level, shift, given.draw(projection, rng)


@kernel
def block(weights: Array, anchor: Array, edges: Array, total: Array) -> tuple[Array, Array]:
    """Each block's mean of W / anchor, and W̃ = anchor times that. It also adds W to a total."""
    factors, blocked = np.zeros(edges.size - 1), np.empty(weights.size)
    for b in range(factors.size):
        low, high, factor = np.uint64(edges[b]), np.uint64(edges[b + 1]), 0.0
        for i in range(low, high):
            factor += weights[i] / anchor[i]
            total[i] += weights[i]
        factors[b] = factor = factor / (high - low)
        for i in range(low, high):
            blocked[i] = anchor[i] * factor
    return factors, blocked


@kernel
def correction(
    data: Array, old: Array, new: Array, weights: Array, blocked: Array
) -> tuple[float, float, float]:
    """The log ratio that `SignalChain` gives, and the SNR √(Σ W |h|²) of each waveform."""
    log_ratio = old_square = new_square = 0.0
    for i in range(weights.size):
        before, after = data[i] - old[i], data[i] - new[i]
        gain = before.real**2 + before.imag**2 - after.real**2 - after.imag**2
        log_ratio += (weights[i] - blocked[i]) * gain / 2
        old_square += weights[i] * (old[i].real ** 2 + old[i].imag ** 2)
        new_square += weights[i] * (new[i].real ** 2 + new[i].imag ** 2)
    return log_ratio, np.sqrt(old_square), np.sqrt(new_square)


def _residual(state: State) -> Array:
    return end_to_end([*map(state.residual, range(len(state.terms)))])


def _subtract(state: State, basis: FourierBasis, change: Array) -> None:
    for j, term in enumerate(basis.terms):
        state.subtract(j, change[term], state.bands[j])


def _check_independence(gram: Array) -> None:
    size = np.sqrt(gram.diagonal().clip(0))
    if not size.all() or np.linalg.eigvalsh(gram / np.outer(size, size))[0] < DEPENDENT:
        raise InputError(
            "the basis has linearly dependent columns, within the stretch and the band that "
            "are analysed: drop the redundant ones, or use fewer PCs"
        )
