"""The signal's step in the chain."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.sampler.jit import kernel
from semipsd.sampler.signal.arrival import ArrivalProposal
from semipsd.sampler.signal.coefficients import Conditional, log_mean_exp

if TYPE_CHECKING:
    from semipsd.sampler.signal.model import Signal

FEWEST_BLOCKS, MOST_BLOCKS = 12, 48  # for each stretch


class SignalChain:
    """Gibbs draws under blocked weights, each corrected by the exact likelihood.

    The costly part of a draw is the Gram matrix. So the weights are approximated as those of an
    anchor PSD, fixed in burn-in, times one factor per block of bins; each block's share of the
    matrix is then known in advance.
    """

    def __init__(self, signal: "Signal", psds: Sequence[Array], rng: Generator) -> None:
        self.signal, self.rng, self.tunings = signal, rng, 0
        room = 2**18 // (len(signal.parts) * signal.size**2)
        count = np.clip(room, np.clip(16 * room, 1, FEWEST_BLOCKS), MOST_BLOCKS)
        places = np.linspace(0, 1, count, endpoint=False) ** 2  # PSDs vary most at the low end
        firsts = [part.start + places * (part.stop - part.start) for part in signal.parts]
        self.firsts = np.unique(np.concatenate(firsts).astype(int))
        self.sizes = np.diff(self.firsts, append=signal.data.size)

        self.given, self.recent, self.count = signal.data, signal.weights(psds), 1
        self.tune()
        self.shift = self.proposal.draw(rng) if signal.window else 0.0
        self.data = signal.aligned(self.given, self.shift)
        self.level = int(self.profile.max(axis=1).argmax())  # the place of s on its grid
        self.coefficients, self.model = np.zeros(signal.size), np.zeros_like(self.data)
        self.snr, self.power = 0.0, np.empty(0)

    def tune(self) -> None:
        """Ever more rarely, as it takes as long as many draws."""
        self.tunings += 1
        if self.count and (self.tunings <= 2 or self.tunings % 6 == 3):
            signal, block = self.signal, np.arange(self.sizes.size).repeat(self.sizes)
            self.anchor, self.count = self.recent / self.count, 0
            self.recent = np.zeros(block.size)
            grams = (signal.gram(self.anchor * (block == b)) for b in range(self.sizes.size))
            self.grams = np.array([gram.ravel() for gram in grams])
            self.profile = signal.profile(self.given, self.anchor)
            if signal.window:
                self.proposal = ArrivalProposal(log_mean_exp(self.profile, axis=0), signal.window)

    def slack(self, psds: Sequence[Array]) -> float:
        return 1.0

    def see(self, data: Sequence[Array]) -> None:
        self.given = np.concatenate(data)
        self.data = self.signal.aligned(self.given, self.shift)
        self.power = np.abs(self.data - self.model) ** 2

    def conditionals(
        self, psds: Sequence[Array], data: Sequence[Array]
    ) -> Iterator[tuple[Array, Array]]:
        model = self.signal.aligned(self.model, -self.shift)
        return zip(psds, (model[part] for part in self.signal.parts), strict=True)

    def update(self, psds: Sequence[Array], draw: Array) -> list[Array]:
        signal = self.signal
        weights = signal.weights(psds)
        self.recent += weights
        self.count += 1
        factors = np.add.reduceat(weights / self.anchor, self.firsts) / self.sizes
        blocked = self.anchor * factors.repeat(self.sizes)
        gram = (factors @ self.grams).reshape(signal.size, -1)
        level, shift, data, coefficients = self._propose(gram, blocked)

        model, power = signal.waveform(coefficients), np.empty(weights.size)
        snr = subtract(data.view(float), model.view(float), weights, power)
        log_ratio = (weights - blocked) @ (self.power - power) / 2 if self.power.size else 0.0
        if log_ratio > -self.rng.standard_exponential():
            self.level, self.shift, self.data = level, shift, data
            self.coefficients, self.model, self.power, self.snr = coefficients, model, power, snr
        draw[:-3] = self.coefficients
        draw[-3:] = signal.prior.variances[self.level] ** 0.5, self.shift, self.snr
        return [self.power[part] for part in signal.parts]

    def _propose(self, gram: Array, weights: Array) -> tuple[int, float, Array, Array]:
        """Moves of s and of the arrival with the coefficients integrated out, then those.

        The arrival jumps anywhere in the window, and takes a small step. The moves come in random
        order, which makes them reversible together.
        """
        signal, rng, (flat, variances) = self.signal, self.rng, self.signal.prior
        level, shift, data = self.level, self.shift, self.data
        given, projection = (
            Conditional(gram, flat, variances[level]),
            signal.project(weights * data),
        )
        moves = ["jump", "step"] * bool(signal.window) + ["size"] * (variances.size > 1)
        for move in rng.permutation(moves) if moves else ():
            threshold = given.log_marginal(projection) - rng.standard_exponential()
            if move == "size":
                new = level + int(rng.choice([-1, 1]) * 12 ** rng.random())
                if 0 <= new < variances.size:
                    other = Conditional(gram, flat, variances[new])
                    if other.log_marginal(projection) > threshold:
                        level, given = new, other
                continue
            time, log_ratio = getattr(self.proposal, move)(shift, rng)
            if abs(time) < signal.window:
                aligned = signal.aligned(self.given, time)
                moved = signal.project(weights * aligned)
                if given.log_marginal(moved) + log_ratio > threshold:
                    shift, data, projection = time, aligned, moved
        return level, shift, data, given.draw(projection, rng)


@kernel
def subtract(data: Array, model: Array, weights: Array, power: Array) -> float:
    """Fill `power` with the residual's periodogram, and return the signal's SNR.

    `data` and `model` hold real and imaginary parts alternately.
    """
    square = 0.0
    for i in range(power.size):
        real, imaginary = model[2 * i], model[2 * i + 1]
        square += weights[i] * (real**2 + imaginary**2)
        power[i] = (data[2 * i] - real) ** 2 + (data[2 * i + 1] - imaginary) ** 2
    return np.sqrt(square)
