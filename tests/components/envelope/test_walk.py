"""The envelope's kernel and its algebra, against plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, signal

from semipsd.components.envelope.walk import Blocks, sweep
from semipsd.likelihood.modulation import Modulation
from semipsd.select.envelope import evidence
from semipsd.select.envelope.whitening import prediction_filter
from semipsd_workflow.studies.direct import draw_levels


def test_the_walk_has_the_posterior_of_weighted_prior_draws(rng):
    blocks = Blocks(*np.array([[3.0, 4, 0, 4], [1, 2, 0, 25], [0.5, -1, 0, 2]]))
    prior = np.array([draw_levels(4, rng) for _ in range(40_000)]).clip(-50, 50)

    def plain(samples, power, cross):
        logs = -prior @ samples - np.exp(-2 * prior) @ power / 2 + np.exp(-prior) @ cross
        return np.average(np.tanh(prior), axis=0, weights=np.exp(logs - logs.max()))

    h, scale, draws = np.zeros(4), 0.1, np.empty((40_000, 4))
    for draw in draws:
        scale = sweep(h, scale, blocks, rng)
        draw[:] = np.tanh(h)
    assert np.abs(draws.mean(axis=0) - plain(*blocks)).max() < 0.02
    assert np.abs(draws.mean(axis=0) - plain(*blocks[:2], 0 * blocks.cross)).max() > 0.04


@pytest.mark.parametrize("n", [12, 13])
def test_a_modulation_and_its_transpose_are_the_dense_ones(rng, n):
    taps, level, x = np.r_[1, -0.6, 0.2, np.zeros(n - 3)], rng.uniform(1, 9, n), rng.random(n)
    modulation, whitener = Modulation(np.fft.rfft(taps), level), linalg.circulant(taps)
    dense = np.linalg.solve(whitener, whitener / level[:, None])
    for method, matrix in ((modulation.apply, dense), (modulation.adjoint, dense.T)):
        assert_allclose(np.fft.irfft(method(np.fft.rfft(x)), n), matrix @ x)


def test_the_filter_is_the_autoregression_whatever_the_level(rng):
    level = np.where(np.arange(4000) % 1000 < 10, 300.0, 1)
    x = signal.lfilter([1], [1, -1.2, 0.5], level * rng.standard_normal(4000))
    assert_allclose(
        prediction_filter(x + 7, (np.arange(4000) > 40) / level**2), [1, -1.2, 0.5], atol=0.02
    )


def test_a_change_of_level_is_seen_and_a_glitch_is_none(rng):
    def share(level):
        noises = level * rng.standard_normal((100, 1000))
        calm = (evidence.without_glitches(each, np.ones(1000, bool)) for each in noises)
        return np.mean([evidence.level_changes(*each) for each in calm])

    assert share(1) < 0.03
    assert share(np.where(np.abs(np.arange(1000) - 600) < 10, 50, 1)) < 0.03
    assert share(np.linspace(1, 2, 1000)) > 0.95
