"""The spline model's kernels, each against its NumPy twin."""

from dataclasses import replace
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

import naive
from conftest import compiled
from semipsd.core.seeds import stream
from semipsd.kernels import banded
from semipsd.noise.spline import continuum, filtering, levels
from semipsd_workflow.studies.direct import draw_prior, proper_model


@pytest.mark.parametrize(("edge", "stride"), [(0, 1), (0.0625, 1.125), (0.3, 1.7)])
def test_spline_spectra(rng, edge, stride):
    model = replace(proper_model("spline", 512), edge=edge, stride=stride)
    draws = draw_prior(model, rng, 12)
    coefficients = draws["coefficients"]
    coefficients += np.linspace(23, -23, coefficients.shape[1])
    assert draws["gains"].values.size > 100
    design, edges = (
        naive.spline_design(model.position, coefficients.shape[1]),
        edge + stride * np.arange(256),
    )
    gains = [naive.mean_gain(codes, edges) for codes in draws["gains"].rows()]
    assert_allclose(
        model.psd(draws, 40, 200), (np.exp(coefficients @ design.T) * gains)[:, 40:200], 1e-7
    )


@pytest.mark.slow
@pytest.mark.parametrize("span", [(0, 34), (0, 4), (9, 16), (29, 34)])
def test_spline_gradient_and_metric(rng, span):
    model, power = proper_model("spline", 512), rng.exponential(size=255)
    chain = model.start(power, rng.uniform(0.5, 9, 255), rng)
    chain.update(power, 10, 1)
    part, moving, size = chain.continuum, slice(*span), 34
    blocks, (gradient, force) = part.nodes.blocks, np.zeros((2, size))
    design = naive.spline_design(np.interp(blocks.node, np.arange(255), model.position), size)
    prior = naive.spline_prior_precision(part.precisions)

    def both(c):
        fit = compiled(continuum.blocked_log_likelihood)(part, span, c, gradient)
        departure = design @ (c - part.anchor)
        ratio = blocks.power * np.exp(-departure)
        found = fit + compiled(continuum.log_prior)(part, span, c, gradient, force)
        assert_allclose(
            force[moving], ((ratio - blocks.counts) @ design - prior @ c)[moving], atol=1e-7
        )
        return np.array([found, -np.sum(blocks.counts * departure + ratio) - c @ prior @ c / 2])

    other = part.coefficients.copy()
    other[moving] += rng.normal(0, 0.2, span[1] - span[0])
    assert_allclose(*(both(other) - both(part.coefficients)))

    factor = np.linalg.cholesky((design.T * blocks.counts @ design + prior)[moving, moving])
    assert_allclose(
        compiled(continuum.factorise_metric)(part, span), 2 * np.log(factor.diagonal()).sum()
    )
    for solve, matrix in ((banded.solve_lower, factor), (banded.solve_upper, factor.T)):
        x = other[moving].copy()
        compiled(solve)(part.factor[moving], continuum.ORDER, x)
        assert_allclose(matrix @ x, other[moving], atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("count", [1.0, 0.7, 300])
def test_spline_levels_are_drawn_from_their_conditional(rng, count):
    counts = count * np.linspace(0.5, 1.5, 24)
    ratio = (
        rng.gamma(counts.clip(1))
        / counts.clip(1)
        * np.r_[np.ones(8), 5, 1e3, 1e9, 40, np.ones(6), 1e-4, 1e-3, 1, 1, 3, 1]
    )
    survival = np.linspace(0.5, 1, 24)
    chain = filtering.HiddenChain.start(np.zeros(24, np.float32), survival, 1.0, 1.0)
    chain.onset["probability"], chain.level[0], chain.level[23] = 0.05, 2, 1
    sublevels, seen = rng.integers(3, size=24), np.zeros((22, levels.STATES))
    expected, filtered = naive.level_chances(
        ratio[1:23], sublevels[1:23], counts[1:23], 0.05, survival[1:], 2, 1
    )
    filter_forward, sample_backward = (
        compiled(filtering.filter_forward),
        compiled(filtering.sample_backward),
    )
    chain.sublevel[:] = sublevels
    filter_forward(chain, ratio, counts, 1, 23)
    saved = chain.filtered.copy()
    assert_allclose(
        saved[:22] / saved[:22].sum(axis=1, keepdims=True), filtered, 1e-4 * max(count, 1), 1e-8
    )
    for _ in range(3000):
        chain.filtered[:] = saved
        sample_backward(chain, rng, ratio, counts, 1, 23)
        seen[np.arange(22), chain.level[1:23]] += 1
    assert np.abs(seen / 3000 - expected).max() < 0.035
    if count <= 1:  # the control. With many periodograms, the next bin says nothing more
        assert np.abs(seen / 3000 - filtered).max() > 0.035


def test_rounding_never_puts_a_line_in_a_notch(rng, monkeypatch):
    """The continuum would leap by ten decades to make up for it, and take ages to return."""
    ratio, chain = (
        np.exp(rng.uniform(5, 9, 200)),
        filtering.HiddenChain.start(np.zeros(200), np.ones(200), 1, 1),
    )
    unlucky = SimpleNamespace(random=lambda: 1 - 1e-12, standard_exponential=lambda: 1.0)
    monkeypatch.setattr(filtering, "pick", lambda rng, count: 1)
    filtering.filter_forward(chain, ratio, np.ones(200), 0, 200)
    filtering.sample_backward(chain, unlucky, ratio, np.ones(200), 0, 200)
    assert levels.LEVELS[chain.level].min() > 0


def test_local_updates_of_the_spline_leave_its_posterior_alone():
    """With no sweep of the levels and few moves of the whole, against the usual sweeps."""
    if numba.config.DISABLE_JIT:
        pytest.skip("too slow as plain Python")
    model = proper_model("spline", 128)
    power = stream(1).exponential(size=63) * np.exp(3 * np.exp(-(((np.arange(63) - 30) / 3) ** 2)))

    def quantiles(rates, iterations, count=1.0):
        chain = model.start(power, np.full(63, count), stream(2))
        chain.scan.local_rates[:] = rates
        logs = np.log(
            model.psd(chain.update(power, iterations, 4000).take(slice(500, None)), 0, 63)
        )
        return np.quantile(logs, [0.2, 0.5, 0.8], axis=0)

    usual = quantiles(0, 10)
    width = usual[2] - usual[0]
    local, control = quantiles(10, 1), quantiles(0, 10, count=0.5)
    assert np.mean(np.abs(local - usual) / width) < 0.04 < np.mean(np.abs(control - usual) / width)
