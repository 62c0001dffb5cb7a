"""Missing samples and a trend, against the dense Gaussian conditional."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from conftest import state_of
from semipsd.core.seeds import stream
from semipsd.core.spectra import Spectrum
from semipsd.sampler.missing import circulant, toeplitz
from semipsd.sampler.missing.component import MissingSamples, impute
from semipsd.sampler.state import Term
from semipsd.sampler.trend import Trend


def holed(x, lost, psd):
    """A state whose first guess at the lost samples is zero."""
    coefficients = np.fft.rfft(np.where(np.isin(range(x.size), lost), 0, x))
    spectrum = Spectrum(coefficients[1:], 1, x.size, 1.0)
    term = Term(spectrum, coefficients, np.ones(coefficients.size), lost, np.zeros(lost.size))
    impute(state := state_of([psd], term), 0, stream(0))
    return state


def dense_precision(psd, n):
    """Of the samples, when their FFT has this PSD and the mean is free."""
    return linalg.circulant(np.fft.irfft(np.r_[0, n / psd], n))


@pytest.mark.slow
@pytest.mark.parametrize(("n", "degree", "loud"), [(41, 0, 0), (40, 0, 3), (41, 1, 0), (40, 2, 3)])
def test_draws_follow_the_dense_conditional(n, degree, loud):
    rng = stream(1)
    psd = 1 + 30 / np.arange(1, n // 2 + 1) ** 2
    x, signal = rng.standard_normal(n) / 4, loud * np.sin(np.arange(n) / 2) / 4
    lost, trends = np.array([3, 10, 11, 12, n - 1]), np.linspace(-1, 1, n) ** np.c_[1 : degree + 1]

    # The unknowns are the lost samples, then the trend's coefficients.
    design = np.column_stack([np.eye(n)[:, lost], -trends.T])
    weighted = design.T @ dense_precision(psd, n)
    covariance = np.linalg.inv(weighted @ design)
    mean = -covariance @ weighted @ (np.where(np.isin(range(n), lost), 0, x) - signal)

    state = holed(x, lost, psd)
    state.subtract(0, np.fft.rfft(signal))
    missing = MissingSamples(0).start(state, rng)
    trend = Trend(0, trends, np.zeros(degree)).start(state, rng)

    def draw(psd):
        state.psds = [psd]
        missing.update(state)
        return np.r_[trend.update(state)["coefficients"][0] if degree else [], state.imputed[0]]

    mean, covariance = np.roll(mean, degree), np.roll(covariance, degree, (0, 1))
    size, whiten = np.sqrt(covariance.diagonal()), np.linalg.inv(np.linalg.cholesky(covariance))
    if not degree:
        impute(state, 0, None)
        assert_allclose(state.imputed[0] / size, mean / size, atol=0.02)
    for scale, fits in ((1, True), (1.3, False)):  # the control has the wrong PSD
        white = (np.array([draw(scale * psd) for _ in range(2500)]) - mean) @ whiten.T
        assert np.abs(white.mean(axis=0)).max() < 0.1
        assert (np.abs(np.cov(white.T) - np.eye(size.size)).max() < 0.12) == fits


def test_overrelaxed_draws_have_the_same_distribution():
    def draws(overrelaxation):
        state, rng = (
            holed(stream(1).standard_normal(65), np.arange(20, 24), np.linspace(200, 20, 32)),
            stream(2),
        )
        return np.array(
            [
                (impute(state, 0, rng, overrelaxation), state.imputed[0].copy())[1]
                for _ in range(3000)
            ]
        )

    plain, beyond = draws(0.0), draws(0.52)
    assert np.corrcoef(beyond[1:, 0], beyond[:-1, 0])[0, 1] < -0.4
    assert beyond.mean(axis=0) == pytest.approx(plain.mean(axis=0), abs=0.1)
    assert beyond.std(axis=0) == pytest.approx(plain.std(axis=0), rel=0.08)


@pytest.mark.parametrize("steepness", [1, 3])
def test_the_solver_with_blocks_and_long_gaps(steepness):
    rng, n = stream(2), 3001
    psd = 1 + (300 / np.arange(1, n // 2 + 1)) ** steepness
    unknown = np.flatnonzero((rng.random(n) < 0.1) | (abs(np.arange(n) - 2000) < 300))
    precision, target = np.r_[0, n / psd], rng.standard_normal(unknown.size) * np.sqrt(n)
    solver = circulant.Solver(n, unknown, precision)
    solution, _, solved = solver.solve(precision, target)
    matrix = dense_precision(psd, n)[np.ix_(unknown, unknown)]
    error = solution - np.linalg.solve(matrix, target)
    assert solved
    assert len(solver.long) == 1
    assert error @ matrix @ error < 10 * circulant.TOLERANCE


@pytest.mark.parametrize("order", [40, 7])
def test_a_toeplitz_inverse_matches_the_lags_that_its_filter_knows(order):
    lags = np.fft.irfft(1 + 1e6 / np.arange(1, 66) ** 4)[:40]
    predictor, error = toeplitz.durbin(lags[:order].copy())
    assert_allclose(predictor / error, np.linalg.inv(linalg.toeplitz(lags[:order]))[0], 1e-6)
    inverse = toeplitz.ToeplitzInverse(predictor, error, 40)
    matrix = np.linalg.inv([inverse @ column for column in np.eye(40)])
    assert_allclose(matrix[:order, :order], linalg.toeplitz(lags[:order]), 1e-6, 1e-3)
    assert toeplitz.durbin(np.array([1, 0.9, -0.9]))[1] < 0  # no covariance has these lags


def test_multiply_blocks():
    rng, blocks = stream(3), np.array([[0, 3], [3, 4], [4, 40]])
    matrices = [rng.standard_normal((high - low,) * 2) for low, high in blocks]
    x, out = rng.standard_normal(40), np.empty(40)
    circulant.multiply_blocks(blocks, np.concatenate([m.ravel() for m in matrices]), x, out)
    assert_allclose(out, linalg.block_diag(*matrices) @ x)
