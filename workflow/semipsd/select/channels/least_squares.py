"""The weighted least-squares fit of a channel by rational functions of its sources."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, linalg

from semipsd.components.coupling.fractions import Fractions
from semipsd.components.coupling.rational import SPARE_TERMS, Grid, Rational
from semipsd.core.arrays import Array
from semipsd.core.spectra import squared_modulus
from semipsd.select.pilot import rough_psd

RIDGE = 1e-12  # of each column's own power, as broad poles and polynomials are nearly collinear
# The most, and the gain in log likelihood that counts as converged.
STEPS = 15
TOLERANCE = 0.2
FIRST_DAMPING = 1e-4
DAMPING_FACTOR = 10
LONGEST_STEP = 1.0
# The chain's prior has this standard deviation, in standard errors, which a greater ridge bounds.
VAGUE = 10.0
ERROR_RIDGE = 1e-10

Model = tuple[Rational, ...]


@dataclass(frozen=True)
class Problem:
    grid: Grid
    sources: Array  # (source, bin)
    channel: Array
    counts: Array  # how far each bin is trusted, as a number of periodograms
    missing: Array  # the channel's samples that were drawn

    def observed(self, white: Array) -> Array:
        """Return the part of a whitened series that lies outside the channel's gaps and pad.

        What was drawn there would confirm any term that it was drawn with.
        """
        if not self.missing.size:
            return white
        samples = fft.ifft(white, self.grid.n)  # the band's offset only turns their phase
        samples[self.missing] = 0
        return fft.fft(samples)[: white.size]


class Fit:
    """The best coefficients for a model's poles and lags, when the residual has this PSD."""

    def __init__(self, problem: Problem, model: Model, psd: Array) -> None:
        self.problem = problem
        self.model = model
        self.psd = psd
        self.root = np.sqrt(problem.counts / psd)
        self.shapes = [each.shapes(problem.grid) for each in model]
        pairs = zip(model, self.shapes, strict=True)
        rows = [shapes * (self.root * problem.sources[each.source]) for each, shapes in pairs]
        self.design = np.vstack([np.empty((0, psd.size)), *rows])
        self.factor = cholesky(self.design)
        found = self._solve(self.design.conj() @ (self.root * problem.channel))
        self.coefficients = np.split(found, np.cumsum([each.size for each in model]))[:-1]
        self.white = self.root * problem.channel - found @ self.design
        self.deviance = squared_modulus(self.white).sum()

    @property
    def residual(self) -> Array:
        return self.white / self.root

    @cached_property
    def transfers(self) -> list[Array]:
        """The transfer function of each rational function."""
        return [c @ shapes for c, shapes in zip(self.coefficients, self.shapes, strict=True)]

    def beyond(self, rows: Array) -> Array:
        """Return what the design cannot give of these weighted rows."""
        return rows - self._solve(self.design.conj() @ rows.T).T @ self.design

    def refined(self) -> "Fit":
        """Refit with the poles and the lags free too, by Levenberg and Marquardt's method.

        The coefficients are eliminated by variable projection (Golub and Pereyra 1973), with
        Kaufman's (1975) Jacobian.
        """
        fit = self
        damping = FIRST_DAMPING
        equations = None
        for _ in range(STEPS if self.model else 0):
            information, score = equations = equations or fit._normal_equations()
            ridge = np.diag(damping * information.diagonal() + 1 / LONGEST_STEP**2)
            step = np.linalg.solve(information + ridge, score)
            if step @ score < TOLERANCE:
                break
            trial = fit._moved(step / max(1, np.abs(step).max() / LONGEST_STEP))
            if trial.deviance < fit.deviance:
                fit = trial
                damping = damping / DAMPING_FACTOR
                equations = None
            else:
                damping = max(damping, FIRST_DAMPING) * DAMPING_FACTOR**2
        return fit

    def linearised(self, grid: Grid) -> Fractions:
        """Return the fractions at this grid's frequencies, with a vague prior about the fit."""
        if not self.model:
            return Fractions.none(grid.bins.size)
        sources = list[int]()
        centres = list[complex]()
        poles = []
        indices = []
        for each, coefficients in zip(self.model, self.coefficients, strict=True):
            first = len(sources)
            slope = len(sources) + each.size + SPARE_TERMS
            for m, pole in enumerate(each.poles):
                if pole.causal:
                    poles.append(complex(pole.place, pole.width) / grid.n)
                    indices.append((first + m, slope))
                slope += 1 + pole.paired
            sources += [each.source] * (slope - first)
            centres += [*coefficients, *[0] * (slope - first - each.size)]

        own, shown = (
            np.vstack([each.linearised(at) for each in self.model])
            for at in (self.problem.grid, grid)
        )
        factor = cholesky(own * self.problem.sources[sources] * self.root, ERROR_RIDGE)
        errors = np.sqrt(squared_modulus(np.linalg.inv(factor)).sum(axis=0))
        found = np.array(poles, complex), np.array(indices, int).reshape(-1, 2)
        return Fractions(np.array(sources), shown, np.array(centres), VAGUE * errors, *found)

    def _normal_equations(self) -> tuple[Array, Array]:
        problem = self.problem
        own = zip(self.model, self.coefficients, self.transfers, strict=True)
        slopes = [
            each.slopes(problem.grid, c, transfer) * (self.root * problem.sources[each.source])
            for each, c, transfer in own
        ]
        jacobian = self.beyond(np.vstack(slopes)).view(float)
        return jacobian @ jacobian.T, jacobian @ self.white.view(float)

    def _moved(self, step: Array) -> "Fit":
        steps = np.split(step, np.cumsum([2 * len(each.poles) + 1 for each in self.model]))
        pairs = zip(self.model, steps, strict=False)
        model = tuple(each.moved(own, self.psd.size) for each, own in pairs)
        return Fit(self.problem, model, self.psd)

    def _solve(self, scores: Array) -> Array:
        return linalg.cho_solve((self.factor, True), scores) if scores.size else scores


def cholesky(design: Array, ridge: float = RIDGE) -> Array:
    """Return the lower factor of the rows' Gram matrix."""
    gram = design.conj() @ design.T
    return np.linalg.cholesky(gram + np.diag(ridge * gram.diagonal().real + 1e-300))


def smooth(residual: Array) -> Array:
    """Return the rough PSD of coefficients within the band."""
    return rough_psd(np.r_[0, residual], np.ones(residual.size + 1))[1:]
