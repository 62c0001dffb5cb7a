"""A spectral matrix by its Cholesky factor.

Each channel is the sum of those before it, each through a transfer function, and of a noise of its
own. Whatever those functions and PSDs are, the matrix is Hermitian and positive definite.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.sampler.coupling import kernel
from semipsd.sampler.spline.continuum import cubic, knots_of


@dataclass(frozen=True)
class Regression:
    """One channel's transfer functions: sums of fixed shapes, each times something unknown.

    A path is a shape times a complex spline. On each piece of a line, every source also has a
    shape times a constant. A draw has the paths' coefficients, then each piece's constants.
    """

    position: Array  # of each bin, in knot intervals
    size: int  # of each spline
    sources: Array  # of each path
    shapes: Array  # (path, bin)
    line_shapes: Array  # (source, bin)
    pieces: Array  # rows of the first bin, and one past the last
    chances: Array  # that each piece reaches this channel

    @property
    def width(self) -> int:
        return len(self.sources) * self.size + len(self.pieces) * len(self.line_shapes)

    def transfer(self, draws: Array, low: int, high: int) -> Array:
        """(source, draw, bin), over the bins from `low` up to `high`."""
        count, bins = len(self.line_shapes), np.arange(high - low)
        splines, lines = self._parted(draws)
        knot = self.position[low:high].astype(int)
        basis = np.zeros((knot[-1] - knot[0] + 4, bins.size))
        basis[knot - knot[0] + np.arange(4)[:, None], bins] = cubic(self.position[low:high] - knot)
        out = np.zeros((count, len(draws), bins.size), complex)
        for path, source in enumerate(self.sources):
            near = splines[:, path, knot[0] : knot[-1] + 4]
            out[source] += near @ (basis * self.shapes[path, low:high])
        spans = np.clip(self.pieces, low, high)
        for piece in np.flatnonzero(spans[:, 1] > spans[:, 0]):
            a, b = spans[piece]
            constants = lines[:, piece].T[..., None]
            out[..., a - low : b - low] += constants * self.line_shapes[:, None, a:b]
        return out

    def start(self, rng: Generator) -> kernel.State:
        paths, (count, bins) = len(self.sources), self.line_shapes.shape
        return kernel.State(
            *(self.sources, self.shapes, self.line_shapes, self.pieces, self.chances),
            knots=knots_of(self.position),
            basis=np.array(cubic(self.position % 1)),
            splines=np.zeros((paths, self.size), complex),
            lines=np.zeros((len(self.pieces), count), complex),
            knobs=rng.uniform((0.7, 0.1), (0.9, 0.7), (paths, 2)),
            firmness=np.ones((paths, self.size)),
            transfer=np.zeros((count, bins), complex),
            residual=np.zeros(bins, complex),
        )

    def _parted(self, draws: Array) -> tuple[Array, Array]:
        splines, lines = np.split(draws, [len(self.sources) * self.size], axis=1)
        return (
            splines.reshape(len(draws), -1, self.size),
            lines.reshape(len(draws), len(self.pieces), len(self.line_shapes)),
        )


def shares(regressions: Sequence[Regression]) -> list[slice]:
    """Each one's columns in the draws of all."""
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *(r.width for r in regressions)]))]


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


def residual_psd(index: int, psds: Sequence[Array], transfers: Sequence[Array]) -> Array:
    """Of one channel given all the others: one over its entry in the matrix's inverse."""
    later = zip(psds[index + 1 :], transfers[index:], strict=True)
    return 1 / (1 / psds[index] + sum(np.abs(each[index]) ** 2 / psd for psd, each in later))


@dataclass
class Coupling:
    """The step. A draw holds real and imaginary parts alternately."""

    regressions: Sequence[Regression]  # of each channel but the first
    data: Array  # (channel, bin)
    weight: float

    @property
    def width(self) -> int:
        return 2 * sum(regression.width for regression in self.regressions)

    def start(self, psds: Sequence[Array], rng: Generator) -> "CouplingChain":
        return CouplingChain(self, rng)


class CouplingChain:
    def __init__(self, coupling: Coupling, rng: Generator) -> None:
        self.data, self.weight, self.rng = coupling.data.copy(), coupling.weight, rng
        self.states = [regression.start(rng) for regression in coupling.regressions]

    def update(self, psds: Sequence[Array], draw: Array) -> list[Array]:
        for k, state in enumerate(self.states, 1):
            kernel.sweep(state, self.data[: k + 1], self.weight / psds[k], self.rng)
        parts = [part.ravel() for state in self.states for part in (state.splines, state.lines)]
        draw[:] = np.concatenate(parts).view(float)
        residuals = self.data[0], *(state.residual for state in self.states)
        return [each.real**2 + each.imag**2 for each in residuals]

    def conditionals(
        self, psds: Sequence[Array], data: Sequence[Array]
    ) -> Iterator[tuple[Array, Array]]:
        transfers = [state.transfer for state in self.states]
        residuals = [
            data[k] - sum(transfers[k - 1][j] * data[j] for j in range(k)) for k in range(len(data))
        ]
        for j, before in enumerate([*data]):
            later, psd = range(j + 1, len(data)), residual_psd(j, psds, transfers)
            pull = sum(transfers[k - 1][j].conj() * (residuals[k] / psds[k]) for k in later)
            yield psd, before + psd * (pull - residuals[j] / psds[j])
            for k in later:
                residuals[k] -= transfers[k - 1][j] * (data[j] - before)

    def slack(self, psds: Sequence[Array]) -> float:
        """But for a few bins, such as a shared line's."""
        transfers = [state.transfer for state in self.states]
        matrix = spectral_matrix(psds, transfers)
        left = [residual_psd(j, psds, transfers) / matrix[j, j].real for j in range(len(psds))]
        return float(np.quantile(np.min(left, axis=0), 0.005))

    def see(self, data: Sequence[Array]) -> None:
        self.data[:] = data

    def tune(self) -> None:
        """Its steps span all scales, so need no tuning."""
