"""The sweep over a channel's regression, when an envelope M acts on what that leaves.

M does not commute with a transfer function, so the columns M X overlap at all frequencies, and
their Gram matrix G is dense. It costs too much for every sweep. So the steps propose under

    log L̃(c) = 2 Re (c − c₀)ᴴ g − (c − c₀)ᴴ G (c − c₀),

where the matrix G and the anchor c₀ are fixed after burn-in, and g is the exact gradient at c₀.
Each step is reversible under L̃, and is accepted with the ratio L′ L̃ / (L L̃′).
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import linalg, sparse
from scipy.special import expit, logit

from semipsd.components.coupling import kernel
from semipsd.components.coupling.kernel import RegressionState
from semipsd.components.coupling.model import Regression
from semipsd.core.arrays import Array
from semipsd.core.spectra import multiplicity, squared_modulus
from semipsd.kernels.variates import accept
from semipsd.likelihood.likelihood import Likelihood
from semipsd.noise.spline.continuum import ORDER, cubic

MOVES = 5  # of a path's size and memory. An odd number of them is reversible
RENEWAL = 3  # G is averaged with a new one at every such tuning.
COLUMNS_AT_ONCE = 64  # which bounds the memory of their transforms
VARIABLES = ("splines", "lines", "fractions", "quantiles", "mixing")


class ModulatedSweep:
    """The vector c has the splines' coefficients, then the fractions', and then the lines'."""

    def __init__(self, likelihood: Likelihood, terms: tuple[int, ...], regression: Regression):
        self.term, *self.sources = terms
        self.regression = regression
        self.design = _design(regression)
        self.centre = np.array([regression.fractions.centre(j) for j in range(len(self.sources))])
        splines = regression.sources.size * regression.size
        self.smooth = splines + regression.fractions.sources.size  # so many are not the lines'
        self.gram = self._gram(likelihood)
        self.blocks = _blocks(self.gram[: self.smooth, : self.smooth], regression)
        self.anchor: Array | None = None  # Without one, as in the pilot, every step is accepted.
        self.tunings = 0

    def tune(self, likelihood: Likelihood, state: RegressionState) -> None:
        """Bring the anchor and the Gram matrix up to date."""
        self.anchor = _vector(state)
        if self.tunings % RENEWAL == 0:
            self.gram = (self.gram + self._gram(likelihood)) / 2
            self.blocks = _blocks(self.gram[: self.smooth, : self.smooth], self.regression)
        self.tunings += 1

    def __call__(
        self, likelihood: Likelihood, state: RegressionState, rng: Generator
    ) -> RegressionState:
        """Return the state after a sweep, and record its transfer functions in the likelihood."""
        weights = self._weights(likelihood)
        anchor = _vector(state) if self.anchor is None else self.anchor
        self._couple(likelihood, anchor)
        gradient = self._gradient(likelihood, weights)
        score = gradient + self.gram @ anchor

        def error(trial: RegressionState) -> float:
            """Return log L − log L̃."""
            step = _vector(trial) - anchor
            self._couple(likelihood, _vector(trial))
            exact = -weights @ squared_modulus(likelihood.innovation(self.term))
            return exact - np.vdot(step, 2 * gradient - self.gram @ step).real

        present = error(state)
        for step in self._steps(score, rng):
            trial = state._replace(**{name: getattr(state, name).copy() for name in VARIABLES})
            step(trial)
            proposed = error(trial)
            if self.anchor is None or accept(rng, proposed - present):
                state = trial
                present = proposed
        self._couple(likelihood, _vector(state))
        kernel.draw_all_mixing(state, rng)
        return state

    def _steps(self, score: Array, rng: Generator) -> Iterator[Callable[[RegressionState], None]]:
        def equations(state: RegressionState) -> kernel.Equations:
            left = (
                score[: self.smooth] - self.gram[: self.smooth, self.smooth :] @ state.lines.ravel()
            )
            splines, fractions = np.split(left, [state.splines.size])
            gram, border, corner = self.blocks
            return kernel.Equations(gram, splines.reshape(len(gram), -1), border, corner, fractions)

        def move_path(path: int, state: RegressionState) -> None:
            kernel.move_path(state, path, equations(state), MOVES, rng)

        paths = self.regression.sources.size
        yield from (partial(move_path, path) for path in range(paths))
        if paths > 1:  # Sources that are coherent with each other would move slowly one at a time.
            yield lambda state: kernel.draw_together(state, equations(state), rng)
        if len(self.regression.pieces):
            yield partial(self._draw_lines, score, rng)

    def _draw_lines(self, score: Array, rng: Generator, state: RegressionState) -> None:
        """Draw the pieces in a random order, which makes them reversible together."""
        for piece in rng.permutation(len(state.lines)):
            self._draw_line(piece, score, rng, state)

    def _draw_line(self, piece: int, score: Array, rng: Generator, state: RegressionState) -> None:
        """Draw it from its spike and slab, as `kernel.draw_line` does for a banded matrix."""
        count = len(self.sources)
        own = slice(self.smooth + piece * count, self.smooth + (piece + 1) * count)
        state.lines[piece] = 0
        factor = np.linalg.cholesky(self.gram[own, own] + np.eye(count))
        white = linalg.solve_triangular(
            factor, score[own] - self.gram[own] @ _vector(state), lower=True
        )
        evidence = squared_modulus(white).sum() - 2 * np.log(factor.diagonal().real).sum()
        if rng.random() < expit(evidence + logit(self.regression.probabilities[piece])):
            white += rng.standard_normal(2 * count).view(complex) / np.sqrt(2)
            state.lines[piece] = linalg.solve_triangular(factor, white, "C", lower=True)

    def _couple(self, likelihood: Likelihood, vector: Array) -> None:
        transfers = self.centre + (self.design.T @ vector).reshape(self.centre.shape)
        likelihood.couple(self.term, self.sources, transfers)

    def _weights(self, likelihood: Likelihood) -> Array:
        """Return w in log L = − Σ w |e|², with the counts that the noise model has."""
        k = self.term
        weights = multiplicity(likelihood.terms[k].spectrum.n) / 2 * likelihood.weights(k)
        weights[likelihood.bands[k]] = likelihood.counts[k] / likelihood.psds[k]
        return weights

    def _gradient(self, likelihood: Likelihood, weights: Array) -> Array:
        k = self.term
        halves = multiplicity(likelihood.terms[k].spectrum.n) / 2
        pull = likelihood.modulations[k].adjoint(weights / halves * likelihood.innovation(k))
        sources = np.array([likelihood.residual(j) for j in self.sources])
        return (self.design @ (sources * pull[likelihood.bands[k]].conj()).ravel()).conj()

    def _gram(self, likelihood: Likelihood) -> Array:
        """Return the Hermitian part of the information.

        M is linear only over the reals, as it mixes frequencies with their mirror images. So the
        real and the imaginary part of a coefficient each have a column.
        """
        grid = likelihood.terms[self.term].spectrum
        sources = np.array([likelihood.residual(j) for j in self.sources])
        root = np.sqrt(self._weights(likelihood))
        columns = np.empty((2, self.design.shape[0], root.size), complex)
        for first in range(0, self.design.shape[0], COLUMNS_AT_ONCE):
            rows = slice(first, first + COLUMNS_AT_ONCE)
            shapes = self.design[rows].toarray().reshape(-1, *sources.shape)
            observed = grid.from_zero(np.sum(shapes * sources, axis=1))
            columns[:, rows] = root * likelihood.steadied(
                self.term, np.array([observed, 1j * observed])
            )
        real, imaginary = columns.view(float)
        cross = imaginary @ real.T
        return (real @ real.T + imaginary @ imaginary.T + 1j * (cross - cross.T)) / 2


def _vector(state: RegressionState) -> Array:
    return np.concatenate([state.splines.ravel(), state.fractions, state.lines.ravel()])


def _design(regression: Regression) -> sparse.csr_array:
    """Return what each coefficient adds to the sources' transfer functions, end to end."""
    count, size = regression.line_shapes.shape
    bins = np.arange(size)
    knots = regression.position.astype(int) + np.arange(ORDER)[:, None]
    places = knots.ravel(), np.tile(bins, ORDER)
    splines = sparse.csr_array(
        (np.ravel(cubic(regression.position % 1)), places), (regression.size, size)
    )

    def of_source(source: int, shapes: object) -> sparse.csr_array:
        return sparse.kron(np.eye(count)[[source]], sparse.csr_array(shapes), "csr")

    fractions = regression.fractions
    rows = [
        of_source(j, splines * shape)
        for j, shape in zip(regression.sources, regression.shapes, strict=True)
    ]
    scaled = fractions.scales[:, None, None] * fractions.shapes[:, None]
    rows += [of_source(j, shape) for j, shape in zip(fractions.sources, scaled, strict=True)]
    for low, high in regression.pieces:
        inside = (low <= bins) & (bins < high)
        rows += [of_source(j, [inside * shape]) for j, shape in enumerate(regression.line_shapes)]
    return sparse.csr_array(sparse.vstack(rows))


def _blocks(gram: Array, regression: Regression) -> tuple[Array, Array, Array]:
    """Return the splines' part of G, its border and its corner, as `kernel.Equations` has them."""
    paths = regression.sources.size
    count = paths * regression.size
    square = gram[:count, :count].reshape(paths, regression.size, paths, regression.size)
    by_diagonals = _by_diagonals(square.swapaxes(1, 2), regression.size).swapaxes(1, 2)
    border = gram[:count, count:].T.reshape(-1, paths, regression.size)
    corner = _by_diagonals(gram[count:, count:] + np.eye(len(border)), len(border) + 1)
    return np.ascontiguousarray(by_diagonals), np.ascontiguousarray(border), corner


def _by_diagonals(matrices: Array, width: int) -> Array:
    """Return entry [j, j − d] of each matrix at the place [j, d]."""
    stored = np.zeros((*matrices.shape[:-1], width), complex)
    rows, columns = np.tril_indices(matrices.shape[-1])
    stored[..., rows, rows - columns] = matrices[..., rows, columns]
    return stored
