"""Each kernel equals its NumPy twin, both compiled and as plain Python."""

import os
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from arviz_stats.base import array_stats
from numpy.testing import assert_allclose

import naive
from semipsd.core.seeds import stream
from semipsd.sampler import blocks, draws, whittle
from semipsd.sampler.bernstein import polynomial
from semipsd.sampler.jit import OPTIONS
from semipsd.sampler.mixing import mixing, statistics
from semipsd.sampler.signal.chain import subtract
from semipsd.sampler.spline import continuum, levels, states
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


def test_exponential():
    values, exp = np.r_[np.linspace(-699, 699, 999), 0, 1e-9], compiled(whittle.vector_exp)
    assert_allclose([exp(x) for x in values], np.exp(values), rtol=2e-13)


@pytest.mark.parametrize("size", [1, 7, 2047])
def test_likelihoods_over_20_decades(rng, size):
    psd = 10 ** rng.uniform(-56, -36, size)
    power, count = psd * rng.exponential(size=size), rng.uniform(0, 9, size)
    assert_allclose(
        compiled(whittle.log_likelihood)(power, psd), naive.log_likelihood(power, psd), 1e-13
    )
    count = count.astype(np.float32)
    for ratio in (psd * 1e46, psd / power):
        found = compiled(whittle.deviance)(count, ratio.astype(np.float32))
        assert_allclose(found, count @ (np.log(ratio) + 1 / ratio - 1), 1e-5)


def test_the_counters_numbers_are_split_mix_64s():
    counters, uniform = np.zeros((2, 1), np.uint64), compiled(lambda dice: draws.uniform(dice))
    found = [uniform(counters[0]) for _ in range(1000)]
    assert found == [draws.uniform(counters[1]) for _ in found]
    assert found[0] == (0xE220A8397B1DCDAF >> 11) / 2**53  # its published first number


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
    compiled(blocks.gather)(nodes, power, 0, 4)
    assert_allclose(nodes.power, naive.gather(edges, power))
    assert_allclose(nodes.bins @ nodes.node**3, np.sum(np.arange(100.0) ** 3))


@pytest.mark.parametrize("name", ["bernstein", "spline"])
def test_a_chains_running_psd_is_that_of_its_draw(rng, name):
    model = proper_model(name, 256)
    power = np.geomspace(1e10, 1e-10, 127) * rng.exponential(size=127)
    chain = model.start(power, 1.0, rng)
    draws = chain.update(power, 4, 3)  # which are rounded
    assert_allclose(chain.psd, model.psd(draws, 0, 127)[-1], 1e-5 if name == "spline" else 1e-6)
    assert chain.tally[:, 0].sum() > 20


def test_incremental_updates_do_not_drift_over_20_decades(rng):
    model = proper_model("bernstein", 256, correct=False)
    power = np.geomspace(1e10, 1e-10, 127)
    chain = model.start(power, 1.0, rng)
    chain.update(power, 60, 1)
    state = chain.state
    expected = naive.mixture(chain.scalars[0].degree, state.weights, state.atoms, state.omega)
    assert_allclose(state.psd, expected, 1e-7)


@pytest.mark.parametrize(("edge", "stride"), [(0, 1), (0.0625, 1.125), (0.3, 1.7)])
def test_spline_spectra(rng, edge, stride):
    model = replace(proper_model("spline", 512), edge=edge, stride=stride)
    draws = draw_prior(model, rng, 12)
    draws.values[:, 2:] += np.linspace(23, -23, draws.values.shape[1] - 2)
    assert draws.marks.size > 100
    design = naive.spline_design(model.position, draws.values.shape[1] - 2)
    for row, found in enumerate(model.psd(draws, 40, 200)):
        gain = naive.mean_gain(draws[[row]].marks, edge + stride * np.arange(256))
        assert_allclose(found, (np.exp(design @ draws.values[row, 2:]) * gain)[40:200], 1e-7)


@pytest.mark.parametrize("span", [(0, 34), (0, 4), (9, 16), (29, 34)])
def test_spline_gradient_and_metric(rng, span):
    model, power = proper_model("spline", 512), rng.exponential(size=255)
    chain = model.start(power, 0.9, rng)
    chain.update(power, 10, 1)
    part, moving, size = chain.continuum, slice(*span), 34
    blocks, (gradient, force) = part.nodes.blocks, np.zeros((2, size))
    design = naive.spline_design(np.interp(blocks.node, np.arange(255), model.position), size)
    prior = naive.spline_prior_precision(part.precision)

    def both(c):
        fit = compiled(continuum.blocked_fit)(part, span, c, 0.9, gradient)
        departure = design @ (c - part.anchor)
        ratio = blocks.power * np.exp(-departure)
        found = fit + compiled(continuum.log_prior)(part, span, c, gradient, force)
        assert_allclose(
            force[moving], (0.9 * (ratio - blocks.bins) @ design - prior @ c)[moving], atol=1e-7
        )
        return np.array([found, -0.9 * np.sum(blocks.bins * departure + ratio) - c @ prior @ c / 2])

    other = part.coefficients.copy()
    other[moving] += rng.normal(0, 0.2, span[1] - span[0])
    assert_allclose(*(both(other) - both(part.coefficients)))

    factor = np.linalg.cholesky((0.9 * design.T * blocks.bins @ design + prior)[moving, moving])
    assert_allclose(compiled(continuum.factorise)(part, span), np.log(factor.diagonal()).sum())
    for solve, matrix in ((continuum.solve_down, factor), (continuum.solve_up, factor.T)):
        x = other[moving].copy()
        compiled(solve)(part.factor[moving], x)
        assert_allclose(matrix @ x, other[moving], atol=1e-9)


@pytest.mark.parametrize("weight", [1.0, 0.7])
def test_spline_levels_are_drawn_from_their_conditional(rng, weight):
    ratio = (
        rng.exponential(size=24)
        * np.r_[np.ones(8), 5, 1e3, 1e9, 40, np.ones(6), 1e-4, 1e-3, 1, 1, 3, 1]
    )
    chain = states.start_states(np.zeros(24, np.float32), (1.0, 1.0), weight)
    chain.leave[0], chain.level[0], chain.level[23] = 0.05, 2, 1
    shades, counts = rng.integers(3, size=24), np.zeros((22, levels.COUNT))
    expected, filtered = naive.level_chances(ratio[1:23], shades[1:23], weight, 0.05, 2, 1)
    filter_run, draw_run = compiled(states.filter_run), compiled(states.draw_run)
    chain.shade[:] = shades
    filter_run(chain, ratio, weight, 1, 23)
    saved = chain.filtered.copy()
    assert_allclose(saved[:22] / saved[:22].sum(axis=1, keepdims=True), filtered, 1e-4, 1e-8)
    for _ in range(3000):
        chain.filtered[:] = saved
        draw_run(chain, rng, ratio, weight, 1, 23)
        counts[np.arange(22), chain.level[1:23]] += 1
    assert np.abs(counts / 3000 - expected).max() < 0.035 < np.abs(counts / 3000 - filtered).max()


def test_rounding_never_puts_a_line_in_a_notch(rng, monkeypatch):
    """The continuum would leap by ten decades to make up for it, and take ages to return."""
    ratio, chain = np.exp(rng.uniform(5, 9, 200)), states.start_states(np.zeros(200), (1, 1), 1.0)
    unlucky = SimpleNamespace(random=lambda: 1 - 1e-12, standard_exponential=lambda: 1.0)
    monkeypatch.setattr(states, "pick", lambda dice, count: 1)
    states.filter_run(chain, ratio, 1.0, 0, 200)
    states.draw_run(chain, unlucky, ratio, 1.0, 0, 200)
    assert levels.LEVELS[chain.level].min() > 0


def test_local_visits_to_the_spline_leave_its_posterior_alone():
    """With no sweep of the levels and few moves of the whole, against the usual sweeps."""
    if numba.config.DISABLE_JIT:
        pytest.skip("too slow as plain Python")
    model = proper_model("spline", 128)
    power = stream(1).exponential(size=63) * np.exp(3 * np.exp(-(((np.arange(63) - 30) / 3) ** 2)))

    def quantiles(visits, iterations, weight=1.0):
        chain = model.start(power, weight, stream(2))
        chain.visits[:] = visits
        logs = np.log(model.psd(chain.update(power, iterations, 4000)[500:], 0, 63))
        return np.quantile(logs, [0.2, 0.5, 0.8], axis=0)

    usual = quantiles(0, 10)
    width = usual[2] - usual[0]
    local, control = quantiles(10, 1), quantiles(0, 10, weight=0.5)
    assert np.mean(np.abs(local - usual) / width) < 0.04 < np.mean(np.abs(control - usual) / width)


@pytest.mark.parametrize(("chains", "draws"), [(2, 400), (4, 101), (2, 9)])
def test_mixing_is_arvizs(rng, chains, draws):
    noise = rng.standard_normal((3, chains, draws))
    values = np.array(
        [
            noise[0],
            noise[1].cumsum(axis=1),
            noise[2].round(),
            noise[0] * np.arange(1, chains + 1)[:, None] - 99,
        ]
    )
    expected = [array_stats.rhat(values), array_stats.ess(values, method="bulk")]
    tail = array_stats.ess(values, method="tail", prob=(0.05, 0.95))
    assert_allclose(mixing(values)[:2], expected, 1e-3)
    if draws % 2 == 0:  # otherwise ArviZ's quantiles count the middle draw
        assert_allclose(mixing(values)[2], tail, 1e-9)


def test_each_cached_kernel_has_one_signature():
    """What makes it safe for many jobs to fill the cache at once."""
    import semipsd
    from semipsd.sampler.bernstein.kernel import advance
    from semipsd.sampler.spline import kernel

    for model in ("bernstein", "spline"):
        x = stream(1).standard_normal(65).astype(np.float32)
        with pytest.warns(semipsd.FitWarning):
            semipsd.reconstruct(x, np.hanning(65), 8, model=model, iterations=90, seed=1, taper=1)
    for function in (
        advance,
        polynomial.mixtures,
        kernel.advance,
        kernel.spectra,
        subtract,
        statistics,
    ):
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
