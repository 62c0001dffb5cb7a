"""Each kernel equals its NumPy twin, both compiled and as plain Python."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import naive
from semipsd.core.seeds import stream
from semipsd.core.spectra import Spectrum
from semipsd.sampler import arrival, blocks, whittle
from semipsd.sampler.bernstein import polynomial
from semipsd.sampler.coefficients import Conditional
from semipsd.sampler.jit import OPTIONS
from semipsd.sampler.signal import Signal, subtract
from semipsd.sampler.spline import continuum, trade
from semipsd.studies.direct import draw_prior, proper_model


def compiled(helper):
    return numba.njit(**OPTIONS)(helper)


@pytest.fixture
def rng():
    return stream(0)


def complex_normal(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def test_logarithm():
    values = np.r_[np.geomspace(1e-300, 1e300, 999), 1, 1 + 1e-9, np.sqrt(2), np.sqrt(0.5)]
    log = compiled(whittle.vector_log)
    assert_allclose([log(x) for x in values], np.log(values), rtol=2e-15)


@pytest.mark.parametrize("size", [1, 7, 2047])
def test_likelihoods_over_20_decades(rng, size):
    psd = 10 ** rng.uniform(-56, -36, size)
    power, count = psd * rng.exponential(size=size), rng.uniform(0, 9, size)
    assert_allclose(
        compiled(whittle.log_likelihood)(power, psd), naive.log_likelihood(power, psd), 1e-13
    )
    expected = -np.sum(count * np.log(psd) + power / psd)
    assert_allclose(compiled(whittle.blocked_log_likelihood)(count, power, psd), expected, 1e-13)


@pytest.mark.parametrize("degree", [1, 2, 5, 50, 400, 1000])
def test_mixture_over_20_decades(rng, degree):
    weights, atoms = np.geomspace(1, 1e-20, 21), (np.arange(21) + rng.random(21)) / 21
    omega = np.arange(1, 1300) / 1300
    found = polynomial.mixtures(np.r_[degree, weights, atoms][None], omega)[0]
    assert_allclose(found, naive.mixture(degree, weights, atoms, omega), 1e-10)


def test_basis():
    omega, basis = np.linspace(0.01, 0.99, 30), np.empty((60, 30))
    compiled(polynomial.fill_basis)(60, omega, basis)
    assert_allclose(basis, naive.beta_basis(60, omega), 1e-10)


def test_blocks_integrate_a_cubic_exactly(rng):
    edges, power = np.array([0, 1, 3, 20, 100]), rng.uniform(1, 2, 100)
    nodes = blocks.make_blocks(edges)
    compiled(blocks.gather)(nodes, power)
    assert_allclose(nodes.power, naive.gather(edges, power))
    assert_allclose(nodes.bins @ nodes.node**3, np.sum(np.arange(100.0) ** 3))


@pytest.mark.parametrize("name", ["bernstein", "spline"])
def test_a_chains_running_psd_is_that_of_its_draw(rng, name):
    model = proper_model(name, 256)
    power = np.geomspace(1e10, 1e-10, 127) * rng.exponential(size=127)
    chain, draws = model.start(power, 1.0, rng), np.empty((3, model.width))
    chain.update(power, 2, draws)
    assert_allclose(chain.psd, model.psd(draws, 0, 127)[-1], 1e-10)
    assert chain.tally[:, 0].sum() > 20


def test_incremental_updates_do_not_drift_over_20_decades(rng):
    model = proper_model("bernstein", 256, correct=False)
    power = np.geomspace(1e10, 1e-10, 127)
    chain = model.start(power, 1.0, rng)
    chain.update(power, 60, np.empty((1, model.width)))
    state = chain.state
    expected = naive.mixture(chain.scalars[0].degree, state.weights, state.atoms, state.omega)
    assert_allclose(state.psd, expected, 1e-7)


def test_spline_spectra(rng):
    model = proper_model("spline", 512)
    draws = np.array([draw_prior(model, rng) for _ in range(12)])
    draws[:, 2 : 2 + model.size] += np.linspace(23, -23, model.size)
    assert draws[:, 0].max() > 1
    design = naive.spline_design(model.position, model.size)
    for draw, found in zip(draws, model.psd(draws, 40, 200), strict=True):
        table = draw[2 + model.size :].reshape(-1, 4)[: int(draw[0])]
        expected = np.exp(design @ draw[2 : 2 + model.size]) * naive.line_gain(
            table, np.arange(255)
        )
        assert_allclose(found, expected[40:200], 1e-10)


def test_spline_gradient_and_metric(rng):
    model, power = proper_model("spline", 512), rng.exponential(size=255)
    chain = model.start(power, 0.9, rng)
    chain.update(power, 1, np.empty((1, model.width)))
    part, gradient = chain.continuum, np.empty(model.size)
    c, design = part.coefficients, naive.spline_design(part.node_position, model.size)
    prior, departure = naive.spline_prior_precision(part.precision), design @ (c - part.anchor)
    count, ratio = part.blocks.bins, part.blocks.power * np.exp(-departure)

    found = compiled(continuum.log_posterior)(part, c, 0.9, gradient)
    assert_allclose(found, -0.9 * np.sum(count * departure + ratio) - c @ prior @ c / 2)
    assert_allclose(gradient, 0.9 * (ratio - count) @ design - prior @ c, atol=1e-8)
    compiled(continuum.factorise)(part)
    factor = np.linalg.cholesky(0.9 * design.T * count @ design + prior)
    for d in range(4):
        assert_allclose(part.factor[d:, d], factor.diagonal(-d), atol=1e-9)


def test_the_continuum_gives_way_by_least_squares(rng):
    model = proper_model("spline", 512)
    part = model.start(rng.exponential(size=255), 0.9, rng).continuum
    gain, trial = (naive.line_gain([[80.0, height, 1, 4]], np.arange(255)) for height in (3, 5))
    compiled(trade.prepare_trades)(part)
    shift, give_way = np.zeros(model.size), compiled(trade.give_way)
    give_way(part, gain, trial, 0.9, shift)

    nodes, bins = (
        naive.spline_design(at, model.size) for at in (part.node_position, part.position)
    )
    metric = 0.9 * nodes.T * part.blocks.bins @ nodes + naive.spline_prior_precision(part.precision)
    assert_allclose(shift, np.linalg.solve(metric, 0.9 * np.log(gain / trial) @ bins), atol=1e-9)

    def log_prior(c):
        normal = stats.norm.logpdf([c[0], c[1] - c[0]], scale=[model.level_sd, model.slope_sd])
        bends = stats.t.logpdf(np.diff(c, 2), continuum.TAIL, scale=part.smoothing[0] ** -0.5)
        return normal.sum() + bends.sum()

    found = [compiled(trade.log_prior)(part, c) for c in (shift, part.coefficients)]
    assert_allclose(found[0] - found[1], log_prior(shift) - log_prior(part.coefficients))


def test_subtract(rng):
    basis, data = complex_normal(rng, 3, 37), complex_normal(rng, 37)
    coefficients, weights, power = rng.standard_normal(3), rng.random(37), np.empty(37)
    snr = subtract(data.view(float), basis.view(float), coefficients, weights, power)
    assert_allclose(power, np.abs(data - coefficients @ basis) ** 2)
    assert_allclose(snr**2, weights @ np.abs(coefficients @ basis) ** 2)


@pytest.mark.parametrize("variance", [np.inf, 0.05])
def test_the_signal_step_draws_from_the_exact_conditional(rng, variance):
    """Also when the PSD is far from the one that its blocks were built for."""
    basis, data = complex_normal(rng, 2, 300) / 9, complex_normal(rng, 300)
    psd, anchor = np.geomspace(1, 5, 300), rng.uniform(0.5, 2, 300)
    signal = Signal([Spectrum(data, 1, 602, 1.0)], [basis], 0.0, shrink=False)
    signal.variances = np.array([variance]) if np.isfinite(variance) else None
    chain, draws = signal.start([psd * anchor], rng), np.empty((6000, 4))
    for draw in draws:
        chain.update([psd], draw)
    mean, covariance, ratio = naive.signal_posterior(basis, data, psd, variance)
    size = np.sqrt(covariance.diagonal())
    assert_allclose(draws[:, :2].mean(axis=0) / size, mean / size, atol=0.08)
    assert_allclose(draws[:, :2].std(axis=0), size, 0.05)
    if ratio is not None:
        assert_allclose(signal.log_bayes_factor([[psd]]), ratio)
    else:  # the control: without the correction, the blocked weights give another mean
        weights = signal.weights([psd * anchor])
        wrong = Conditional(signal.gram(weights), None)
        assert (
            np.abs(
                (wrong.rotation @ signal.project(weights, data) @ wrong.rotation - mean) / size
            ).max()
            > 0.08
        )


def test_scan(rng):
    spectrum, products = Spectrum(np.ones(50), 7, 256, 64.0), complex_normal(rng, 2, 50)
    times = np.linspace(-0.3, 0.3, 41)[1::2]
    expected = (products @ np.exp(-2j * np.pi * np.outer(spectrum.frequency, times))).real
    assert_allclose(arrival.scan(products, spectrum, 0.3, 20), expected, atol=1e-9)


def test_each_cached_kernel_has_one_signature():
    """What makes it safe for many jobs to fill the cache at once."""
    import semipsd
    from semipsd.sampler.bernstein.kernel import advance
    from semipsd.sampler.spline import kernel

    for model in ("bernstein", "spline"):
        x = stream(1).standard_normal(65).astype(np.float32)
        with pytest.warns(semipsd.FitWarning):
            semipsd.reconstruct(x, np.hanning(65), 8, model=model, iterations=90, seed=1, taper=1)
    for function in (advance, polynomial.mixtures, kernel.advance, kernel.spectra, subtract):
        assert len(function.signatures) == 1


@pytest.mark.parametrize("setting", ["NUMBA_DISABLE_JIT=1", "NUMBA_CPU_NAME=generic"])
def test_also_without_the_jit_and_without_vector_instructions(setting):
    tests = (
        "not also_without and not one_signature"
        + " and not psd_is and not drift and not spline" * ("CPU" in setting)
    )
    environment = os.environ | dict([setting.split("=")])
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", __file__, "-k", tests],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-3000:]
