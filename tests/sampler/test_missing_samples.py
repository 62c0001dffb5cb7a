"""The step for missing samples, against the dense Gaussian conditional."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from semipsd.core.seeds import stream
from semipsd.sampler import circulant
from semipsd.sampler.gaps import Gaps


def dense_precision(psd, n):
    """Of the samples, when their FFT has this PSD and the mean is free."""
    return linalg.circulant(np.fft.irfft(np.r_[0, n / psd], n))


@pytest.mark.parametrize(("n", "degree", "loud"), [(41, 0, 0), (40, 0, 3), (41, 1, 0), (40, 2, 3)])
def test_draws_follow_the_dense_conditional(n, degree, loud):
    rng, band = stream(1), slice(1, n // 2 + 1)
    psd = 1 + 30 / np.arange(1, n // 2 + 1) ** 2
    x, signal = rng.standard_normal(n) / 4, loud * np.sin(np.arange(n) / 2) / 4
    lost, trends = np.array([3, 10, 11, 12, n - 1]), np.linspace(-1, 1, n) ** np.c_[1 : degree + 1]

    # The unknowns are the lost samples, then the trend's coefficients.
    design = np.column_stack([np.eye(n)[:, lost], -trends.T])
    weighted = design.T @ dense_precision(psd, n)
    covariance = np.linalg.inv(weighted @ design)
    mean = -covariance @ weighted @ (np.where(np.isin(range(n), lost), 0, x) - signal)

    x[lost] = np.nan
    chain, seen = Gaps(x, trends, band).start(psd, rng), np.fft.rfft(signal)[band]

    def state(gaps):
        return np.r_[gaps.current, gaps.slopes]

    def draw(psd):
        chain.update(psd, seen)
        return state(chain)

    size, whiten = np.sqrt(covariance.diagonal()), np.linalg.inv(np.linalg.cholesky(covariance))
    assert_allclose(state(chain.expected(psd, seen)) / size, mean / size, atol=0.02)
    for scale, fits in ((1, True), (1.3, False)):  # the control has the wrong PSD
        white = (np.array([draw(scale * psd) for _ in range(2500)]) - mean) @ whiten.T
        assert np.abs(white.mean(axis=0)).max() < 0.1
        assert (np.abs(np.cov(white.T) - np.eye(size.size)).max() < 0.12) == fits


@pytest.mark.parametrize("steepness", [1, 3])
def test_the_solver_with_blocks_and_long_gaps(steepness):
    rng, n = stream(2), 3001
    psd = 1 + (300 / np.arange(1, n // 2 + 1)) ** steepness
    unknown = np.flatnonzero((rng.random(n) < 0.1) | (abs(np.arange(n) - 2000) < 300))
    precision, target = np.r_[0, n / psd], rng.standard_normal(unknown.size) * np.sqrt(n)
    solver = circulant.Solver(n, unknown, precision)
    solution, solved = solver.solve(precision, target)
    matrix = dense_precision(psd, n)[np.ix_(unknown, unknown)]
    error = solution - np.linalg.solve(matrix, target)
    assert solved
    assert bool(solver.long) == (steepness == 1)
    assert error @ matrix @ error < 10 * circulant.TOLERANCE


def test_multiply_blocks():
    rng, blocks = stream(3), np.array([[0, 3], [3, 4], [4, 40]])
    matrices = [rng.standard_normal((high - low,) * 2) for low, high in blocks]
    x, out = rng.standard_normal(40), np.empty(40)
    circulant.multiply_blocks(blocks, np.concatenate([m.ravel() for m in matrices]), x, out)
    assert_allclose(out, linalg.block_diag(*matrices) @ x)
