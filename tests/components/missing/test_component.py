"""Missing samples and a trend, against the dense Gaussian conditional."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from conftest import likelihood_of
from semipsd.components.linear import with_blocks
from semipsd.components.missing import circulant, dense, steep, toeplitz
from semipsd.components.missing.component import MissingSamples
from semipsd.components.trend import Trend
from semipsd.core.seeds import stream
from semipsd.core.spectra import Spectrum
from semipsd.likelihood.gaussian import Gaussian
from semipsd.likelihood.likelihood import Term


def holed(x, lost, psd):
    """A likelihood whose first guess at the lost samples was zero, and their component."""
    coefficients = np.fft.rfft(np.where(np.isin(range(x.size), lost), 0, x))
    spectrum = Spectrum(coefficients[1:], 1, x.size, 1.0)
    term = Term(spectrum, coefficients, np.ones(coefficients.size), lost)
    likelihood = likelihood_of([psd], term)
    missing = MissingSamples(likelihood, (0,))
    missing.impute(likelihood, stream(0))
    return likelihood, missing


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

    likelihood, missing = holed(x, lost, psd)
    likelihood.subtract(0, np.fft.rfft(signal))
    trend = Trend((0,), trends, np.zeros(degree))
    steps = with_blocks([missing, trend] if degree else [missing], likelihood)

    def draw(psd):
        likelihood.psds = [psd]
        for step in steps:
            step.update(likelihood, rng)
        return np.r_[trend.coefficients, missing.shifts]

    mean, covariance = np.roll(mean, degree), np.roll(covariance, degree, (0, 1))
    size, whiten = np.sqrt(covariance.diagonal()), np.linalg.inv(np.linalg.cholesky(covariance))
    if not degree:
        missing.impute(likelihood, None)
        assert_allclose(missing.shifts / size, mean / size, atol=0.02)
    for scale, fits in ((1, True), (1.3, False)):  # the control has the wrong PSD
        white = (np.array([draw(scale * psd) for _ in range(2500)]) - mean) @ whiten.T
        assert np.abs(white.mean(axis=0)).max() < 0.1
        assert (np.abs(np.cov(white.T) - np.eye(size.size)).max() < 0.12) == fits


def test_overrelaxed_draws_have_the_same_distribution():
    def draws(overrelaxation):
        (likelihood, missing), rng = (
            holed(stream(1).standard_normal(65), np.arange(20, 24), np.linspace(200, 20, 32)),
            stream(2),
        )
        return np.array(
            [
                (missing.impute(likelihood, rng, overrelaxation), missing.shifts)[1]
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
    target = rng.standard_normal(unknown.size) * np.sqrt(n)
    likelihood, missing = holed(rng.standard_normal(n), unknown, psd)
    gaussian = Gaussian(likelihood, (0,))
    solver = circulant.Solver(n, unknown, gaussian.precision(np.ones(1)))
    solution, _, solved = solver.solve(partial(missing.times, gaussian), target)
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
    inverse = toeplitz.ToeplitzInverse(toeplitz.prediction_filters(lags[:order, None, None]), 40)
    matrix = np.linalg.inv([inverse @ column for column in np.eye(40)])
    assert_allclose(matrix[:order, :order], linalg.toeplitz(lags[:order]), 1e-6, 1e-3)
    assert toeplitz.durbin(np.array([1, 0.9, -0.9]))[1] < 0  # no covariance has these lags


def test_whittles_recursion_inverts_three_channels_matrix(rng):
    noise = rng.standard_normal((3, 400)).cumsum(axis=0).cumsum(axis=1)
    lags = np.array([noise @ np.roll(noise, lag, axis=1).T for lag in range(12)])
    rows = [[lags[i - j] if i >= j else lags[j - i].T for j in range(12)] for i in range(12)]
    inverse = toeplitz.ToeplitzInverse(toeplitz.prediction_filters(lags), 12)
    assert_allclose([inverse @ column for column in np.block(rows)], np.eye(36), atol=1e-8)


@pytest.mark.parametrize("n", [128, 129])
def test_szegos_recursion_inverts_every_shorter_gap(n):
    weights = 1 + 1e3 / np.arange(1, 66) ** 2
    inverse = steep.SquaredInverse.of(weights, n, 20)
    for size in (20, 7):
        matrix = linalg.toeplitz(np.fft.irfft(weights, n)[:size])
        assert_allclose([inverse @ column for column in matrix], np.eye(size), atol=1e-10)


def test_a_gap_is_solved_at_once_under_a_psd_of_nineteen_decades(rng, monkeypatch):
    n, missing = 2000, np.arange(1800, 2000)
    precision = 10 ** np.interp(np.arange(1001), [50, 150], [-19, 0])

    def pulled(coefficients):
        return np.fft.irfft(coefficients, n)[missing]

    def steps():
        target = pulled(np.sqrt(precision) * np.fft.rfft(rng.standard_normal(n)))
        solver = circulant.Solver(n, missing, precision[None, None])
        return solver.solve(
            lambda x: pulled(precision * np.fft.rfft(np.r_[[0] * 1800, x])), target
        )[1]

    assert steps() == 1
    monkeypatch.setattr(circulant, "is_steep", lambda precision: False)
    assert steps() > 1


def test_dense_blocks():
    rng, blocks, times = stream(3), np.array([[0, 3], [3, 4], [6, 40]]), np.arange(40) * 3 // 2
    lags, x = np.fft.irfft(1 + 1e4 / np.arange(1, 66) ** 2), rng.standard_normal(40)
    matrix, expected = linalg.circulant(lags)[np.ix_(times, times)], x.copy()
    for low, high in blocks:
        expected[low:high] = np.linalg.solve(matrix[low:high, low:high], x[low:high])
    factors = dense.factorise_blocks(blocks, lags[None, None], 0 * times, times)
    dense.solve_blocks(blocks, factors, x)
    assert_allclose(x, expected)


def test_a_block_that_rounding_has_made_indefinite_gets_a_ridge():
    lags, times = np.array([[[1, 1 + 1e-12, 0, 1 + 1e-12]]]), np.arange(2)
    assert 1e5 < dense.factorise_blocks(np.array([[0, 2]]), lags, 0 * times, times)[-1] < 1e6


def coupled(n, lost, left, rng):
    """Two channels, of which the first predicts all but this share of the second."""
    turn = np.exp(-2j * np.pi * np.arange(1, n // 2 + 1) / n)
    psds, transfer = [1 + 0.5 * turn.real, np.full(turn.size, left)], turn / (1 - 0.6 * turn)
    terms = [holed(np.zeros(n), each, psds[0])[0].terms[0] for each in lost]
    likelihood = likelihood_of(psds, *terms, groups=[(0, 1)])
    likelihood.couple(1, [0], [transfer])
    x = np.fft.rfft(rng.standard_normal((2, n))) * np.sqrt([[1], [left]]) / np.sqrt(n)
    x[1, 1:] += transfer * x[0, 1:]
    for j in range(2):
        likelihood.subtract(j, -x[j])
    to_innovations = np.eye(2 * n)
    to_innovations[n:, :n] = -linalg.circulant(np.fft.irfft(np.r_[0, transfer], n))
    own = linalg.block_diag(*(dense_precision(psd, n) for psd in psds))
    return likelihood, np.fft.irfft(x, n).ravel(), to_innovations.T @ own @ to_innovations


@pytest.mark.slow
def test_channels_that_pin_each_other_are_drawn_together():
    rng, n = stream(1), 41
    lost, ramp = [np.r_[3, 36:41], np.r_[10, 11, 36:41]], np.linspace(-1, 1, n)[None]
    likelihood, x, precision = coupled(n, lost, 1e-6, rng)
    unknown = np.r_[lost[0], n + lost[1]]
    design = np.column_stack([np.eye(2 * n)[:, unknown], -linalg.block_diag(ramp, ramp).T])
    covariance = np.linalg.inv(design.T @ precision @ design)
    mean, root = -covariance @ design.T @ precision @ x, np.linalg.cholesky(covariance)

    def worst_error(together):
        own = likelihood.copy()
        missing = MissingSamples(own, (0, 1))
        missing.update(own, rng)
        trends = [Trend((j,), ramp, np.zeros(1)) for j in range(2)]
        steps = with_blocks([missing, *trends], own)
        if not together:
            alone = [MissingSamples(own, (0, 1)) for _ in range(2)]
            for j, each in enumerate(alone):
                each.missing = each.missing[each.within(j)]
                each.shifts = missing.shifts[missing.within(j)]
            steps = [*alone, *(with_blocks([trend], own)[-1] for trend in trends)]
        draws = []
        for _ in range(2000):
            for step in steps:
                step.update(own, rng)
            shifts = missing.shifts if together else np.r_[alone[0].shifts, alone[1].shifts]
            draws.append(np.r_[shifts, trends[0].coefficients, trends[1].coefficients])
        white = np.linalg.solve(root, (np.array(draws) - mean).T)
        return np.abs(white @ white.T / len(draws) - np.eye(mean.size)).max()

    assert worst_error(together=True) < 0.15
    assert worst_error(together=False) > 0.5  # in turns, they hardly move


def test_the_solver_with_a_long_gap_in_two_channels():
    rng, n = stream(1), 901
    lost = [np.r_[20:30, 600:901], np.r_[25:40, 300, 600:901]]
    likelihood, _, precision = coupled(n, lost, 1e-6, rng)
    gaussian = Gaussian(likelihood, (0, 1))
    samples = MissingSamples(likelihood, (0, 1))
    matrix = precision[np.ix_(samples.missing, samples.missing)]
    target = np.fft.irfft(gaussian.adjoint(gaussian.innovations), n).ravel()[samples.missing]
    solver = circulant.Solver(n, samples.missing, gaussian.precision(np.ones(2)))
    solution, _, solved = solver.solve(partial(samples.times, gaussian), 1e6 * target)
    error = solution - np.linalg.solve(matrix, 1e6 * target)
    assert solved
    assert error @ matrix @ error < 10 * circulant.TOLERANCE

    ((part, inverse),) = solver.long
    pad = solver.order[part]
    probe = rng.standard_normal(pad.size)
    assert_allclose(inverse @ (matrix[np.ix_(pad, pad)] @ probe), probe, atol=1e-3)
