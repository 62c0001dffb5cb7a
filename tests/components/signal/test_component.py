"""The signal's step, against dense Gaussian algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import naive
from conftest import likelihood_of
from semipsd.components.signal import arrival
from semipsd.components.signal.basis import FourierBasis
from semipsd.components.signal.coefficients import CoefficientPrior
from semipsd.components.signal.component import Signal
from semipsd.components.signal.grid import CoarseGrid
from semipsd.components.signal.products import block, correction
from semipsd.core.seeds import stream
from semipsd.core.spectra import Spectrum
from semipsd.likelihood.likelihood import Term
from semipsd_workflow.studies.ranks import successive_draws


@pytest.fixture
def rng():
    return stream(1)


def complex_normal(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def test_block(rng):
    (weights, anchor), total = rng.random((2, 37)), np.ones(37)
    factors, blocked = block(weights, anchor, np.array([0, 5, 37]), total)
    assert_allclose(factors, [part.mean() for part in np.split(weights / anchor, [5])])
    assert_allclose([blocked, total], [anchor * factors.repeat([5, 32]), 1 + weights])


def test_correction(rng):
    (data, old, new), (weights, blocked) = complex_normal(rng, 3, 37), rng.random((2, 37))
    log_ratio = (weights - blocked) @ (np.abs(data - old) ** 2 - np.abs(data - new) ** 2) / 2
    snrs = np.sqrt(np.abs([old, new]) ** 2 @ weights)
    assert_allclose(correction(data, old, new, weights, blocked), [log_ratio, *snrs])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flat", "variances"), [(2, [1.0]), (1, [0.05]), (0, [0.05]), (0, [0.01, 0.1, 1, 10])]
)
def test_the_step_draws_from_the_exact_conditional(rng, flat, variances):
    """Also when the PSD is far from the one that its blocks were built for."""
    basis, data = complex_normal(rng, 2, 300) / 9, complex_normal(rng, 300)
    psd, anchor = np.geomspace(1, 5, 300), rng.uniform(0.5, 2, 300)
    spectrum = Spectrum(data, 1, 602, 1.0)
    signal = Signal(
        FourierBasis([CoarseGrid(spectrum)], [basis], 0.0),
        CoefficientPrior(flat, np.array(variances)),
    )
    chain = signal.start(likelihood := likelihood_of([psd * anchor], Term.of(spectrum)), rng)
    likelihood.psds = [psd]
    draws = successive_draws(chain, likelihood, rng, 9000)["coefficients"]
    assert_allclose(likelihood.residual(0), data - draws[-1] @ basis)

    def exact(psd):
        sizes = (np.where(np.arange(2) < flat, np.inf, variance) for variance in variances)
        means, covariances, ratios = zip(
            *(naive.signal_posterior(basis, data, psd, each) for each in sizes), strict=True
        )
        odds = np.ones(1) if flat else np.exp(ratios)
        mean = np.average(means, 0, odds)
        square = np.average(
            [m**2 + c.diagonal() for m, c in zip(means, covariances, strict=True)], 0, odds
        )
        return mean, np.sqrt(square - mean**2), np.log(odds.mean())

    mean, size, evidence = exact(psd)
    assert_allclose(draws.mean(axis=0) / size, mean / size, atol=0.08)
    assert_allclose(draws.std(axis=0), size, 0.05)
    assert np.abs((exact(psd * anchor)[0] - mean) / size).max() > 0.08  # the control
    if not flat:
        assert_allclose(signal.basis.evidence(data, 2 / psd, signal.prior), evidence)


def test_a_coarse_grid_changes_no_inner_product(rng):
    n, first, size, band = 1001, 300, 128, slice(20, 450)
    vectors = np.zeros((3, n))
    vectors[:, 335:395] = rng.standard_normal((3, 60))
    spectrum = Spectrum(complex_normal(rng, 430), band.start, n, 64.0)
    plain = FourierBasis([CoarseGrid(spectrum)], [np.fft.rfft(vectors)[:, band]], 0.0)
    coarse = FourierBasis(
        [CoarseGrid(spectrum, first, size)], [np.fft.rfft(vectors[:, first : first + size])], 0.0
    )
    weights = 10 ** rng.uniform(-4, 4, 430)
    assert_allclose(coarse.gram(weights), plain.gram(weights))
    assert_allclose(
        coarse.project(weights * spectrum.coefficients),
        plain.project(weights * spectrum.coefficients),
    )
    assert_allclose(coarse.waveform(np.r_[1.0, 2, 3]), plain.waveform(np.r_[1.0, 2, 3]))


def test_scan(rng):
    frequency, (data, *basis) = (7 + np.arange(50)) / 4, complex_normal(rng, 3, 50)
    times = np.linspace(-0.3, 0.3, 41)[1::2]
    expected = (basis * data.conj() @ np.exp(-2j * np.pi * np.outer(frequency, times))).real
    assert_allclose(arrival.scan(np.array(basis), data, frequency, 0.3, 20), expected, atol=1e-9)
