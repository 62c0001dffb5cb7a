"""The signal's step, against dense Gaussian algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import naive
from semipsd.core.seeds import stream
from semipsd.core.spectra import Spectrum
from semipsd.sampler.signal import arrival
from semipsd.sampler.signal.chain import subtract
from semipsd.sampler.signal.coefficients import Prior
from semipsd.sampler.signal.model import Signal
from semipsd.sampler.signal.zoom import Zoom


@pytest.fixture
def rng():
    return stream(1)


def complex_normal(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def test_subtract(rng):
    model, data = complex_normal(rng, 2, 37)
    weights, power = rng.random(37), np.empty(37)
    snr = subtract(data.view(float), model.view(float), weights, power)
    assert_allclose(power, np.abs(data - model) ** 2)
    assert_allclose(snr**2, weights @ np.abs(model) ** 2)


@pytest.mark.parametrize(
    ("flat", "variances"), [(2, [1.0]), (1, [0.05]), (0, [0.05]), (0, [0.01, 0.1, 1, 10])]
)
def test_the_step_draws_from_the_exact_conditional(rng, flat, variances):
    """Also when the PSD is far from the one that its blocks were built for."""
    basis, data = complex_normal(rng, 2, 300) / 9, complex_normal(rng, 300)
    psd, anchor = np.geomspace(1, 5, 300), rng.uniform(0.5, 2, 300)
    signal = Signal([Zoom(Spectrum(data, 1, 602, 1.0))], [basis], 0.0)
    signal.prior = Prior(flat, np.array(variances))
    chain, draws = signal.start([psd * anchor], rng), np.empty((9000, signal.width))
    for draw in draws:
        chain.update([psd], draw)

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
    assert_allclose(draws[:, :2].mean(axis=0) / size, mean / size, atol=0.08)
    assert_allclose(draws[:, :2].std(axis=0), size, 0.05)
    assert np.abs((exact(psd * anchor)[0] - mean) / size).max() > 0.08  # the control
    if not flat:
        assert_allclose(signal.evidence(signal.weights([psd])), evidence)


def test_a_zoom_changes_no_inner_product(rng):
    n, first, size, band = 1001, 300, 128, slice(20, 450)
    vectors = np.zeros((3, n))
    vectors[:, 335:395] = rng.standard_normal((3, 60))
    spectrum = Spectrum(complex_normal(rng, 430), band.start, n, 64.0)
    plain = Signal([Zoom(spectrum)], [np.fft.rfft(vectors)[:, band]], 0.0)
    zoomed = Signal(
        [Zoom(spectrum, first, size)], [np.fft.rfft(vectors[:, first : first + size])], 0.0
    )
    weights = 10 ** rng.uniform(-4, 4, 430)
    assert_allclose(zoomed.gram(weights), plain.gram(weights))
    assert_allclose(zoomed.project(weights * plain.data), plain.project(weights * plain.data))
    assert_allclose(zoomed.waveform(np.r_[1.0, 2, 3]), plain.waveform(np.r_[1.0, 2, 3]))


def test_scan(rng):
    frequency, (data, *basis) = (7 + np.arange(50)) / 4, complex_normal(rng, 3, 50)
    times = np.linspace(-0.3, 0.3, 41)[1::2]
    expected = (basis * data.conj() @ np.exp(-2j * np.pi * np.outer(frequency, times))).real
    assert_allclose(arrival.scan(np.array(basis), data, frequency, 0.3, 20), expected, atol=1e-9)
