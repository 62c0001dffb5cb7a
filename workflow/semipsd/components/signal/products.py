"""The inner products that a signal's coefficients and arrival are drawn from, in two ways."""

from collections.abc import Callable

import numpy as np

from semipsd.components.signal.basis import FourierBasis
from semipsd.core.arrays import Array
from semipsd.kernels.jit import kernel
from semipsd.likelihood.gaussian import Gaussian
from semipsd.likelihood.likelihood import Likelihood

# From a shift in time to the Gram matrix XᵀWX, and to the projection XᵀW y of the data.
Products = Callable[[float], tuple[Array, Array]]

# A term has between so many blocks as let their Gram matrices stay in the cache. It has fewer only
# where they would be over MOST_OVERFLOW times too large.
FEWEST_BLOCKS = 12
MOST_BLOCKS = 48
CACHED = 2**18
MOST_OVERFLOW = 16


def exact_products(basis: FourierBasis, likelihood: Likelihood, waveform: Array) -> Products:
    """Return them under any likelihood, from which this waveform has been subtracted."""
    gaussians = [Gaussian(likelihood, group) for group in likelihood.groups]
    for gaussian in gaussians:
        gaussian.innovations += gaussian.apply(basis.from_zero(waveform, gaussian.terms))

    def products(shift: float) -> tuple[Array, Array]:
        vectors = basis.aligned(basis.vectors, -shift)
        pairs = [each.regression(basis.from_zero(vectors, each.terms)) for each in gaussians]
        gram = np.sum([design.T @ design for design, _ in pairs], axis=0)
        return gram, np.sum([response @ design for design, response in pairs], axis=0)

    return products


def products_of(
    likelihood: Likelihood, waveform: Array, data: Array, weights: Array, basis: FourierBasis
) -> Products:
    """Return the exact ones. If the likelihood is diagonal, they come from its data and weights."""
    if not likelihood.is_diagonal:
        return exact_products(basis, likelihood, waveform)
    gram = basis.gram(weights)
    return lambda shift: (gram, basis.project(weights * basis.aligned(data, shift)))


class BlockedWeights:
    """Weights W̃ for a diagonal likelihood, under which the Gram matrix costs next to nothing.

    They are those of an anchor PSD, which is fixed in burn-in, times one factor for each block of
    bins. Each block's share of the matrix is then known in advance. A draw under W̃, whose residual
    is r′, is accepted with

        log ratio = Σ (W − W̃) (|r|² − |r′|²) / 2
    """

    def __init__(self, basis: FourierBasis, anchor: Array) -> None:
        self.basis = basis
        self.anchor = anchor
        room = CACHED // (len(basis.terms) * basis.size**2)
        count = np.clip(room, np.clip(MOST_OVERFLOW * room, 1, FEWEST_BLOCKS), MOST_BLOCKS)
        places = np.linspace(0, 1, count, endpoint=False) ** 2  # PSDs vary most at the low end.
        firsts = [term.start + places * (term.stop - term.start) for term in basis.terms]
        self.edges = np.unique(np.concatenate([*firsts, [anchor.size]]).astype(int))
        blocks = np.arange(self.edges.size - 1)
        owner = blocks.repeat(np.diff(self.edges))
        self.grams = np.array([basis.gram(anchor * (owner == b)).ravel() for b in blocks])
        self.total = np.zeros(anchor.size)  # of the weights that it has been given
        self.count = 0

    def near(self, weights: Array, data: Array) -> tuple[Array, Products]:
        """Return the blocked weights that are nearest to these, and the products under them."""
        self.count += 1
        factors, blocked = block(weights, self.anchor, self.edges, self.total)
        gram = (factors @ self.grams).reshape(self.basis.size, -1)
        weighted = blocked * data
        return blocked, lambda shift: (
            gram,
            self.basis.project(self.basis.aligned(weighted, shift)),
        )


@kernel
def block(weights: Array, anchor: Array, edges: Array, total: Array) -> tuple[Array, Array]:
    """Return each block's mean of W / anchor, and W̃ = anchor times that. W is added to a total."""
    factors = np.zeros(edges.size - 1)
    blocked = np.empty(weights.size)
    for b in range(factors.size):
        low = np.uint64(edges[b])
        high = np.uint64(edges[b + 1])
        factor = 0.0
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
    """Return the log ratio of `BlockedWeights`, and the SNR √(Σ W |h|²) of each waveform."""
    log_ratio = old_square = new_square = 0.0
    for i in range(weights.size):
        before = data[i] - old[i]
        after = data[i] - new[i]
        gain = before.real**2 + before.imag**2 - after.real**2 - after.imag**2
        log_ratio += (weights[i] - blocked[i]) * gain / 2
        old_square += weights[i] * (old[i].real ** 2 + old[i].imag ** 2)
        new_square += weights[i] * (new[i].real ** 2 + new[i].imag ** 2)
    return log_ratio, np.sqrt(old_square), np.sqrt(new_square)
