"""A spectral matrix by its Cholesky factor.

Each channel is the sum of those before it, each through a transfer function, and of a noise of its
own. Whatever those functions and PSDs are, the matrix is Hermitian and positive definite:

    S = (I − T)⁻¹ diag(S_k) (I − T)⁻ᴴ
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from semipsd.components.coupling import kernel
from semipsd.components.coupling.fractions import Fractions
from semipsd.components.coupling.proposals import CELLS, FIRST_VISITS
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.stored import stored
from semipsd.noise.spline.continuum import ORDER, cubic, knots_of

FIRST_QUANTILES = ((0.7, 0.1), (0.9, 0.7))  # the range of a start: a path that is there, and loose


@stored("regression")
@dataclass(frozen=True)
class Regression:
    """One channel's transfer functions: sums of fixed shapes, each times something unknown.

    A path is a shape times a complex spline. On each piece of a line, every source also has a
    shape times a constant. The `fractions` are a rational function, which those two correct.
    """

    position: Array  # of each bin, in knot intervals
    size: int  # of each spline
    sources: Array  # of each path
    shapes: Array  # (path, bin)
    line_shapes: Array  # (source, bin)
    pieces: Array  # rows of the first bin, and one past the last
    probabilities: Array  # that each piece reaches this channel
    fractions: Fractions

    def transfer(self, draws: Draws, low: int, high: int) -> Array:
        """Return the transfer functions from bin `low` up to `high`, as (source, draw, bin)."""
        count = len(self.line_shapes)
        bins = np.arange(high - low)
        splines = draws["splines"]
        lines = draws["lines"]
        knot = self.position[low:high].astype(int)
        basis = np.zeros((knot[-1] - knot[0] + ORDER, bins.size))
        basis[knot - knot[0] + np.arange(ORDER)[:, None], bins] = cubic(
            self.position[low:high] - knot
        )
        out = np.zeros((count, len(draws), bins.size), complex)
        for path, source in enumerate(self.sources):
            near = splines[:, path, knot[0] : knot[-1] + ORDER]
            out[source] += near @ (basis * self.shapes[path, low:high])
        for source in np.unique(self.fractions.sources):
            own = self.fractions.sources == source
            out[source] += draws["fractions"][:, own] @ self.fractions.shapes[own, low:high]
        spans = np.clip(self.pieces, low, high)
        for piece in np.flatnonzero(spans[:, 1] > spans[:, 0]):
            a, b = spans[piece]
            constants = lines[:, piece].T[..., None]
            out[..., a - low : b - low] += constants * self.line_shapes[:, None, a:b]
        return out

    def repeated(self, times: int) -> "Regression":
        """Return this regression for so many observations at each frequency, side by side."""
        by_bin = self.position, self.shapes, self.line_shapes, self.fractions.shapes
        position, shapes, lines, rational = (each.repeat(times, axis=-1) for each in by_bin)
        fractions = replace(self.fractions, shapes=rational)
        rest = self.pieces * times, self.probabilities, fractions
        return Regression(position, self.size, self.sources, shapes, lines, *rest)

    def start(self, rng: Generator) -> kernel.RegressionState:
        paths = len(self.sources)
        (count, bins) = self.line_shapes.shape
        return kernel.RegressionState(
            *(self.sources, self.shapes, self.line_shapes, self.pieces, self.probabilities),
            knots=knots_of(self.position),
            basis=np.array(cubic(self.position % 1)),
            splines=np.zeros((paths, self.size), complex),
            lines=np.zeros((len(self.pieces), count), complex),
            fractions=np.zeros(self.fractions.sources.size, complex),
            quantiles=rng.uniform(*FIRST_QUANTILES, (paths, 2)),
            visits=np.full((paths, *CELLS), FIRST_VISITS),
            mixing=np.ones((paths, self.size)),
            transfer=np.zeros((count, bins), complex),
            residual=np.zeros(bins, complex),
        )


def spectral_matrix(psds: Sequence[Array], transfers: Sequence[Array]) -> Array:
    """Entry [a, b] is the mean of X_a times the conjugate of X_b. Channel 0 has no transfer."""
    matrix = np.empty((len(psds), len(psds), *psds[0].shape), complex)
    matrix[0, 0] = psds[0]
    for k, transfer in enumerate(transfers, 1):
        for j in range(k):
            matrix[k, j] = sum(transfer[m] * matrix[m, j] for m in range(k))
            matrix[j, k] = matrix[k, j].conj()
        matrix[k, k] = psds[k] + sum((transfer[m] * matrix[m, k]).real for m in range(k))
    return matrix


def conditional_psd(index: int, psds: Sequence[Array], transfers: Sequence[Array]) -> Array:
    """Return one channel's PSD given the others: one over its entry in the matrix's inverse."""
    later = zip(psds[index + 1 :], transfers[index:], strict=True)
    return 1 / (1 / psds[index] + sum(np.abs(each[index]) ** 2 / psd for psd, each in later))
