"""The sweep over a channel's regression, when an envelope M acts on what that leaves.

M does not commute with a transfer function, so the columns M X overlap at all frequencies, and
their Gram matrix G is dense. M also mixes frequencies with their mirror images, so the real and the
imaginary part of a coefficient each have a column. As G costs far more than a sweep, the steps
propose under

    log L̃(c) = 2 (c − c₀)ᵀ g − (c − c₀)ᵀ G (c − c₀),

where G and the anchor c₀ are fixed after burn-in, and g is the exact gradient at c₀. Each step is
reversible under L̃, and is accepted with the ratio L′ L̃ / (L L̃′). Where too few are, each sweep
computes its own G, and L̃ is then exact.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.linalg import lapack
from scipy.special import expit, logit

from semipsd.components.coupling.kernel import RegressionState
from semipsd.components.coupling.model import Regression
from semipsd.components.coupling.prior import add_precision, draw_mixing
from semipsd.components.coupling.proposals import propose
from semipsd.core.arrays import Array
from semipsd.core.spectra import multiplicity, squared_modulus
from semipsd.kernels.jit import kernel
from semipsd.kernels.variates import accept
from semipsd.likelihood.likelihood import Likelihood
from semipsd.noise.spline.continuum import ORDER, cubic

MOVES = 3  # of a path's size and memory. Two kinds alternate, so an odd number is reversible
RENEWAL = 3  # G is averaged with a new one at every such tuning.
LEAST_ACCEPTANCE = 0.5  # Below it, each sweep computes its own G.
COLUMNS_AT_ONCE = 64  # which bounds the memory of their transforms
VARIABLES = ("splines", "lines", "fractions", "quantiles")


class ModulatedSweep:
    """The real vector c has the splines' coefficients, then the fractions', and then the lines'."""

    def __init__(self, likelihood: Likelihood, terms: tuple[int, ...], regression: Regression):
        self.term, *self.sources = terms
        self.regression = regression
        self.design = _design(regression)
        self.centre = np.array([regression.fractions.centre(j) for j in range(len(self.sources))])
        splines = 2 * regression.sources.size * regression.size
        ends = [splines, splines + 2 * regression.fractions.sources.size]
        paths, self.fractions, lines = np.split(np.arange(2 * self.design.shape[0]), ends)
        self.paths = paths.reshape(-1, 2 * regression.size)  # These three index c.
        self.lines = lines.reshape(-1, 2 * len(self.sources))
        self.gram = self._gram(likelihood)
        self.score = np.empty(0)  # g + G c₀
        self.anchor: Array | None = None  # Without one, as in the pilot, every step is accepted.
        self.is_stale = False
        self.accepted: list[bool] = []
        self.tunings = 0

    def tune(self, likelihood: Likelihood, state: RegressionState) -> None:
        """Bring the anchor and the Gram matrix up to date."""
        self.anchor = _vector(state)
        if self.tunings % RENEWAL == 0 and self.tunings:
            self.gram = (self.gram + self._gram(likelihood)) / 2
            self.is_stale |= bool(np.mean(self.accepted) < LEAST_ACCEPTANCE)
            self.accepted = []
        self.tunings += 1

    def __call__(
        self, likelihood: Likelihood, state: RegressionState, rng: Generator
    ) -> RegressionState:
        """Return the state after a sweep, and record its transfer functions in the likelihood."""
        if self.is_stale:
            self.gram = self._gram(likelihood)
        weights = self._weights(likelihood)
        anchor = _vector(state) if self.anchor is None else self.anchor
        self._couple(likelihood, anchor)
        gradient = self._gradient(likelihood, weights)
        self.score = gradient + self.gram @ anchor

        def error(trial: RegressionState) -> float:
            """Return log L − log L̃."""
            step = _vector(trial) - anchor
            self._couple(likelihood, _vector(trial))
            exact = -weights @ squared_modulus(likelihood.innovation(self.term))
            return exact - step @ (2 * gradient - self.gram @ step)

        present = error(state)
        for step in self._steps():
            trial = state._replace(**{name: getattr(state, name).copy() for name in VARIABLES})
            step(trial, rng)
            proposed = error(trial)
            self.accepted.append(self.anchor is None or accept(rng, proposed - present))
            if self.accepted[-1]:
                state = trial
                present = proposed
        self._couple(likelihood, _vector(state))
        for path in range(len(self.paths)):
            _draw_mixing(state.splines[path], state.quantiles[path], state.mixing[path], rng)
        return state

    def _steps(self) -> Iterator[Callable[[RegressionState, Generator], None]]:
        """Yield those of `kernel.sweep`, for a dense matrix."""
        yield from (partial(self._move_path, path) for path in range(len(self.paths)))
        if len(self.paths) > 1:
            yield self._draw_together
        if len(self.lines):
            yield self._draw_lines

    def _move_path(self, path: int, state: RegressionState, rng: Generator) -> None:
        given = self._given(state, np.r_[self.paths[path], self.fractions])
        quantiles = state.quantiles[path]
        present = Conditional(*given, quantiles[None], state.mixing[path, None])
        for move in range(1, MOVES + 1):
            trial = quantiles.copy()
            log_ratio = _propose(quantiles, trial, state.visits[path], move, rng)
            proposed = Conditional(*given, trial[None], state.mixing[path, None])
            if accept(rng, proposed.log_evidence - present.log_evidence + log_ratio):
                present = proposed
                quantiles[:] = trial
        state.splines[path], state.fractions[:] = np.split(
            present.draw(rng), [self.regression.size]
        )

    def _draw_together(self, state: RegressionState, rng: Generator) -> None:
        given = self._given(state, np.r_[self.paths.ravel(), self.fractions])
        drawn = Conditional(*given, state.quantiles, state.mixing).draw(rng)
        splines, state.fractions[:] = np.split(drawn, [state.splines.size])
        state.splines[:] = splines.reshape(state.splines.shape)

    def _draw_lines(self, state: RegressionState, rng: Generator) -> None:
        """Draw the pieces in a random order, which makes them reversible together."""
        for piece in rng.permutation(len(self.lines)):
            given = self._given(state, self.lines[piece])
            slab = Conditional(*given, state.quantiles[:0], state.mixing[:0])
            chance = expit(slab.log_evidence + logit(self.regression.probabilities[piece]))
            state.lines[piece] = slab.draw(rng) if rng.random() < chance else 0

    def _given(self, state: RegressionState, own: Array) -> tuple[Array, Array]:
        """Return the Gram matrix and the score of these coefficients, given all the others."""
        others = _vector(state)
        others[own] = 0
        rows = self.gram[own]
        return rows[:, own], self.score[own] - rows @ others

    def _couple(self, likelihood: Likelihood, vector: Array) -> None:
        change = self.design.T @ vector.view(complex)
        likelihood.couple(self.term, self.sources, self.centre + change.reshape(self.centre.shape))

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
        return (
            (self.design @ (sources * pull[likelihood.bands[k]].conj()).ravel()).conj().view(float)
        )

    def _gram(self, likelihood: Likelihood) -> Array:
        grid = likelihood.terms[self.term].spectrum
        sources = np.array([likelihood.residual(j) for j in self.sources])
        root = np.sqrt(self._weights(likelihood))
        columns = np.empty((self.design.shape[0], 2, root.size), complex)
        for first in range(0, len(columns), COLUMNS_AT_ONCE):
            rows = slice(first, first + COLUMNS_AT_ONCE)
            shapes = self.design[rows].toarray().reshape(-1, *sources.shape)
            observed = grid.from_zero(np.sum(shapes * sources, axis=1))
            columns[rows] = root * likelihood.steadied(self.term, observed[:, None] * [[1], [1j]])
        real = columns.reshape(-1, root.size).view(float)
        return real @ real.T


class Conditional:
    """Coefficients are N(A⁻¹ b, A⁻¹ / 2), where A = G + P, and P is their prior's precision.

    The first are those of splines with these quantiles and mixing variables. The rest have P = I.
    """

    def __init__(self, gram: Array, score: Array, quantiles: Array, mixing: Array) -> None:
        precision = gram.copy()
        log_determinant = _add_priors(precision, quantiles, mixing)
        self.factor = lapack.dpotrf(precision.T, lower=1, overwrite_a=1)[0]
        self.white = lapack.dtrtrs(self.factor, score, lower=1)[0]
        occam = np.log(np.abs(self.factor.diagonal())).sum() - log_determinant
        self.log_evidence = self.white @ self.white - occam

    def draw(self, rng: Generator) -> Array:
        """Return a draw, as complex numbers."""
        white = self.white + rng.standard_normal(self.white.size) / np.sqrt(2)
        return lapack.dtrtrs(self.factor, white, lower=1, trans=1)[0].view(complex)


@kernel
def _add_priors(precision: Array, quantiles: Array, mixing: Array) -> float:
    """Add P to both parts of each coefficient, and return the log determinant of the complex P."""
    paths, size = mixing.shape
    log_determinant = 0.0
    for path in range(paths):
        bands = np.zeros((size, 3))
        log_determinant += add_precision(bands, 1, quantiles[path], mixing[path])
        for part in range(2 * size):
            row = 2 * path * size + part
            for d in range(min(part // 2 + 1, 3)):
                precision[row, row - 2 * d] += bands[part // 2, d]
                precision[row - 2 * d, row] = precision[row, row - 2 * d]
    for row in range(2 * paths * size, len(precision)):
        precision[row, row] += 1
    return log_determinant


@kernel
def _propose(quantiles: Array, trial: Array, visits: Array, move: int, rng: Generator) -> float:
    return propose(quantiles, trial, visits, move, rng)


@kernel
def _draw_mixing(spline: Array, quantiles: Array, mixing: Array, rng: Generator) -> None:
    draw_mixing(spline, quantiles, mixing, rng)


def _vector(state: RegressionState) -> Array:
    return np.concatenate([state.splines.ravel(), state.fractions, state.lines.ravel()]).view(float)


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
