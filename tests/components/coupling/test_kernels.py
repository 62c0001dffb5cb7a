"""The regression's kernels, each against dense linear algebra."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg
from scipy.interpolate import BSpline

from conftest import likelihood_of
from semipsd.components.coupling import gaussian, kernel, prior
from semipsd.components.coupling.component import Coupling
from semipsd.components.coupling.fractions import Fractions
from semipsd.components.coupling.model import Regression, conditional_psd, spectral_matrix
from semipsd.core.seeds import stream
from semipsd.core.spectra import Spectrum
from semipsd.likelihood.likelihood import Term
from semipsd_workflow.studies.direct import complex_normal
from semipsd_workflow.studies.ranks import successive_draws

BINS, SIZE, FRACTIONS = 60, 9, 3


def regression(sources, rng):
    position = np.sort(rng.uniform(0, SIZE - 3, BINS))
    count, inside = max(sources) + 1, (np.arange(BINS) >= 10) & (np.arange(BINS) < 14)
    shapes = complex_normal(rng, len(sources) * BINS).reshape(-1, BINS)
    lines = rng.random((count, BINS)) * inside
    own = complex_normal(rng, FRACTIONS * (BINS + 1)).reshape(FRACTIONS, -1)
    prior = {"centres": own[:, 0], "scales": rng.uniform(0.5, 2, FRACTIONS)}
    origins = np.arange(FRACTIONS) % count
    fractions = replace(Fractions.none(BINS), sources=origins, shapes=own[:, 1:], **prior)
    pieces = np.array([[10, 14]]), np.ones(1)
    return Regression(position, SIZE, np.array(sources), shapes, lines, *pieces, fractions)


def design(model, data):
    basis = BSpline.design_matrix(model.position, np.arange(-3, SIZE + 1), 3).toarray()
    pairs = zip(model.sources, model.shapes, strict=True)
    return np.hstack([(shape * data[source])[:, None] * basis for source, shape in pairs])


def dense(band):
    lower = sum(np.diag(band[d:, d], -d) for d in range(1, band.shape[1]))
    return lower + lower.conj().T + np.diag(band[:, 0])


def prior_precision(quantiles, mixing):
    band = np.zeros((mixing.size, 4), complex)
    log_determinant = prior.add_precision(band, 1, quantiles, mixing)
    assert log_determinant == pytest.approx(np.linalg.slogdet(dense(band))[1])
    return dense(band)


@pytest.fixture
def problem():
    rng = stream(1)
    model, data = regression([0, 1, 0], rng), complex_normal(rng, 3 * BINS).reshape(3, -1)
    state = model.start(rng)
    state.residual[:] = data[2]
    return model, state, data, model.fractions.shapes * data[model.fractions.sources], rng


def test_the_prior_is_stationary_at_its_size():
    quantiles = np.array([0.8, 0.4])
    size, root = prior.size_and_root(quantiles, SIZE)
    lags = np.arange(SIZE)
    expected = size**2 * linalg.toeplitz(root**lags * (1 + lags * (1 - root**2) / (1 + root**2)))
    assert np.linalg.inv(prior_precision(quantiles, np.ones(SIZE))) == pytest.approx(expected)


def test_the_banded_marginal():
    rng = stream(1)
    band, pull = complex_normal(rng, 40).reshape(10, 4), complex_normal(rng, 10)
    band[:, 0] = 9
    matrix = dense(band)
    expected = (pull.conj() @ np.linalg.solve(matrix, pull)).real - np.linalg.slogdet(matrix)[1]
    assert gaussian.log_evidence(band, pull) == pytest.approx(expected)


def posterior(model, state, data, columns):
    """The precision and the score, of the splines and then the fractions."""
    matrix = np.hstack([design(model, data), columns.T])
    priors = [*map(prior_precision, state.quantiles, state.mixing), np.eye(FRACTIONS)]
    return matrix.conj().T @ matrix + linalg.block_diag(*priors), matrix.conj().T @ data[2]


def test_the_joint_draw_has_the_dense_mean_and_covariance(problem):
    model, state, data, columns, rng = problem
    precision, score = posterior(model, state, data, columns)
    equations, draws = kernel.normal_equations(state, data, columns, columns.conj() @ columns.T), []
    for _ in range(2000):
        kernel.draw_together(state, equations, rng)
        draws.append(np.r_[state.splines.ravel(), state.fractions])
    white = np.array(draws) - np.linalg.solve(precision, score)
    white = white @ np.linalg.cholesky(precision).conj()
    assert np.abs(white.mean(axis=0)).max() < 0.08
    assert np.abs(white.conj().T @ white / len(white) - np.eye(score.size)).max() < 0.1


def test_a_paths_size_and_memory_follow_the_dense_evidence():
    """With a lopsided histogram to propose from, which must leave no trace."""
    rng = stream(1)
    model, data = regression([0], rng), complex_normal(rng, 3 * BINS).reshape(3, -1)
    data[2] += 0.4 * model.shapes[0] * data[0]
    state, columns = model.start(rng), model.fractions.shapes * data[0]
    state.residual[:], state.visits[0, :, :3] = data[2], 2

    def evidence(*quantiles):
        state.quantiles[0] = quantiles
        precision, score = posterior(model, state, data, columns)
        own = np.linalg.slogdet(prior_precision(state.quantiles[0], state.mixing[0]))[1]
        fit = score.conj() @ np.linalg.solve(precision, score)
        return np.exp(fit.real - np.linalg.slogdet(precision)[1] + own)

    grid = np.stack(np.meshgrid(*[(np.arange(count) + 0.5) / count for count in (40, 12)]), -1)
    grid = grid.reshape(-1, 2)
    expected = np.average(grid, axis=0, weights=[evidence(*each) for each in grid])
    equations, draws = kernel.normal_equations(state, data, columns, columns.conj() @ columns.T), []
    for _ in range(3000):
        kernel.move_path(state, 0, equations, 12, rng)
        draws.append(state.quantiles[0].copy())
    assert np.mean(draws, axis=0) == pytest.approx(expected, abs=0.02)
    assert abs(expected[0] - 0.5) > 0.1  # the prior's mean would not do


def test_an_update_leaves_the_transfer_that_its_draw_gives(problem):
    model, _, data, columns, rng = problem
    terms = (Term.of(Spectrum(row, 1, 2 * BINS + 1, 1.0)) for row in data)
    state = likelihood_of(rng.uniform(0.5, 2, (3, BINS)), *terms)
    draw = successive_draws(Coupling(2, range(2), model), state, rng, 1)
    explained = design(model, data) @ draw["splines"].ravel() + draw["fractions"][0] @ columns
    explained += draw["lines"][0, 0] @ (model.line_shapes * data[:2])
    assert state.noise(2) == pytest.approx(data[2] - explained)
    expected = np.array([state.transfers[2, j][12:50] for j in range(2)])
    assert model.transfer(draw, 12, 50)[:, 0] == pytest.approx(expected)


def test_the_matrix_and_the_conditionals(problem):
    model, _, data, _, rng = problem
    psds = [*rng.uniform(0.5, 2, (3, BINS))]
    state = likelihood_of(psds, *(Term.of(Spectrum(row, 1, 2 * BINS + 1, 1.0)) for row in data))
    for k, each in enumerate([regression([0], rng), model], 1):
        Coupling(k, range(k), each).update(state, rng)
    transfers = [np.array([state.transfers[k, j] for j in range(k)]) for k in (1, 2)]
    factor = np.tile(np.eye(3) + 0j, (BINS, 1, 1))
    for k, transfer in enumerate(transfers, 1):
        factor[:, k, :k] = -transfer.T
    inverse = np.einsum("fka,kf,fkb->fab", factor.conj(), 1 / np.array(psds), factor)
    assert np.moveaxis(spectral_matrix(psds, transfers), -1, 0) == pytest.approx(
        np.linalg.inv(inverse)
    )

    for j in range(3):
        (noise, psd), current = state.conditional(j), [*map(state.residual, range(3))]
        assert psd == pytest.approx(1 / inverse[:, j, j].real)
        assert psd == pytest.approx(conditional_psd(j, psds, transfers))
        assert noise == pytest.approx(psd * np.sum(inverse[:, j].T * current, axis=0))
        state.subtract(j, complex_normal(rng, BINS + 1))  # as when its gaps are drawn
