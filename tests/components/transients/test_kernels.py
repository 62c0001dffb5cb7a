"""The wavelets' kernels and their search, against dense linear algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from semipsd.components.transients import regression, search
from semipsd.components.transients.moves import sweep
from semipsd.components.transients.wavelet import synthesise
from semipsd.core.spectra import Spectrum, plain_spectrum
from semipsd_workflow.studies.direct import complex_normal, proper_transients

FIRST, BINS = 7, 300
PLACES = np.column_stack([[0.3, 0.31, 0.8], np.log([[40, 2, 5], [55, 6, 9], [290, 20, 4]])])


def wavelets(places, bins):
    time, (frequency, quality, _) = places[:, :1], np.exp(places[:, 1:].T[..., None])
    return np.exp(-((quality / 2 * (bins / frequency - 1)) ** 2) - 2j * np.pi * bins * time)


@pytest.fixture
def problem(rng):
    data, (weights, reference) = complex_normal(rng, BINS), rng.uniform(0.5, 2, (2, BINS))
    design = wavelets(PLACES, FIRST + np.arange(BINS)).T
    variances = np.exp(2 * PLACES[:, 3]) / (2 * reference @ np.abs(design) ** 2)
    fit = regression.Regression.of(PLACES, 0.0, FIRST, reference, 5)
    return fit, data + 2 * design[:, 1], weights, design, variances


def test_a_sum_of_wavelets_is_sine_gaussians_in_time():
    amplitudes = np.array([1, 2j, -0.5])
    found = synthesise(PLACES[:, 0].copy(), *np.exp(PLACES[:, 1:3].T).copy(), amplitudes, 700)
    assert_allclose(found, amplitudes @ wavelets(PLACES, np.arange(700)), atol=1e-4)
    one = np.fft.irfft(synthesise(*np.array([[0.4], [100], [12]]), np.ones(1, complex), 2001))
    lag = np.arange(4000) / 4000 - 0.4
    expected = np.exp(-((lag * 2 * np.pi * 100 / 12) ** 2)) * np.cos(2 * np.pi * 100 * lag)
    assert_allclose(one / one.max(), expected, atol=1e-4)


def test_the_rows_add_up_to_the_dense_evidence(problem):
    fit, data, weights, design, variances = problem
    regression.renew(fit, data, weights)
    found = sum(regression.border(fit, p, p) for p in range(3))
    covariance = np.diag(1 / weights) + design * variances @ design.conj().T
    misfit = (data.conj() @ np.linalg.solve(covariance, data)).real - weights @ np.abs(data) ** 2
    assert found == pytest.approx(-misfit - np.linalg.slogdet(covariance * weights)[1], abs=1e-3)


def test_the_compiled_draw_has_the_dense_mean_and_covariance(problem, rng):
    fit, data, weights, design, variances = problem
    prior, nowhere = proper_transients(255).prior, np.empty((0, 4))
    births, draws = search.births_around(prior, nowhere, nowhere), np.empty((3000, 3), complex)
    for draw in draws:
        waveform = np.zeros(BINS, complex)
        sweep(fit, prior, births, nowhere, 0.0, 0, rng, data, weights, draw, waveform)
    assert_allclose(waveform, design @ draws[-1], atol=1e-3)

    def whitened(weights):
        precision = design.conj().T * weights @ design + np.diag(1 / variances)
        mean = np.linalg.solve(precision, design.conj().T @ (weights * data))
        white = (draws - mean) @ np.linalg.cholesky(precision).conj()
        return np.abs(white.conj().T @ white / len(white) - np.eye(3)).max()

    assert whitened(weights) < 0.07 < whitened(1.3 * weights)


def test_the_q_transform_is_a_matched_filter(rng):
    spectrum, weights = (
        Spectrum(complex_normal(rng, BINS), FIRST, 700, 1.0),
        rng.uniform(0.5, 2, BINS),
    )
    found = search.q_transform(spectrum, weights, 100.0, 10.0)
    places = np.column_stack(
        [np.arange(found.size) / found.size, np.tile(np.log([100, 10, 1]), (found.size, 1))]
    )
    shapes = wavelets(places, spectrum.bins)
    squares = (
        2
        * np.abs(shapes.conj() @ (weights * spectrum.coefficients)) ** 2
        / (np.abs(shapes) ** 2 @ weights)
    )
    assert_allclose(np.sqrt(found), np.sqrt(squares), atol=0.06)  # it leaves out the far wings


def test_the_robust_psd_sees_between_the_parts_of_a_long_glitch(rng):
    index = np.arange(8192)
    noise = rng.standard_normal(index.size)
    band = np.fft.irfft(
        np.fft.rfft(rng.standard_normal(index.size)) * (abs(index[:4097] - 1000) < 300)
    )

    def ratios(x, absorbed):
        spectrum = plain_spectrum(x, 1.0)
        return (
            search.robust_psd(spectrum, np.where(abs(spectrum.bins - 1000) < 300, absorbed, 2.0))
            / 2
        )

    assert np.median(ratios(noise + 10 * band * (index % 4096 < 2000), 100.0)[800:1200]) < 4
    assert np.mean(ratios(noise, 2.0) == 1) > 0.95  # steady noise is left alone
