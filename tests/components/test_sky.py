"""The detectors' responses, and the kernel that moves over the sky."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from semipsd.components.sky import Correlations, Network, wander
from semipsd.core.sphere import unit_vectors
from semipsd.fit.signal.network import Response, Sites, sky_responses
from semipsd_workflow.studies.sky import NETWORK, responses

VIEW = np.r_[unit_vectors(np.array([1.0, -0.4])), 0.7, 0.3]
STEP = 0.05
LAGS = STEP * np.arange(-100, 101)
NOTHING = Correlations(np.zeros((0, 3, LAGS.size), complex), STEP, np.zeros((0, 0, 3), complex))


def test_the_kernel_and_its_twin(rng):
    frequency = np.linspace(0.1, 0.5, 30)
    waveforms, data = (rng.standard_normal((rows, 60)).view(complex) for rows in (2, 3))
    with_data = (waveforms.conj()[:, None] * data) @ np.exp(2j * np.pi * np.outer(frequency, LAGS))
    gram = (waveforms.conj() @ waveforms.T)[..., None].repeat(3, axis=2)
    view, *found = wander(NETWORK, Correlations(with_data, STEP, gram), VIEW, 50, rng)

    factors, lags = responses(NETWORK, view)
    seen = factors.T @ waveforms * np.exp(-2j * np.pi * np.outer(lags, frequency))
    expected = factors, lags, np.vdot(seen, data), np.vdot(seen, seen)
    assert not np.allclose(view, VIEW)
    for one, other in zip(found, expected, strict=True):
        assert_allclose(one, other, rtol=1e-4)


def test_without_a_signal_the_view_is_uniform(rng):
    views = [VIEW]
    for _ in range(2000):
        views.append(wander(NETWORK, NOTHING, views[-1], 40, rng)[0])
    views = np.array(views)
    shares = np.c_[(views[:, [0, 1, 2, 4]] + 1) / 2, views[:, 3] / np.pi]
    assert min(stats.kstest(each, "uniform").pvalue for each in shares.T) > 1e-3
    assert stats.kstest(np.arccos(views[:, 2]) / np.pi, "uniform").pvalue < 1e-6  # the control


@pytest.mark.parametrize("is_free", [True, False])
def test_the_responses_are_lals(is_free, rng):
    names, gps = ["H1", "L1", "V1"], 1126259462.4
    sites = Sites.named(names, gps)
    sky = 1.0 + sites.sidereal_time, -0.4, 0.7
    plus, cross, delays = np.array(sky_responses(names, sky, gps)).T
    view = VIEW
    if not is_free:
        sites = Sites.responding([*map(Response, plus, cross, delays)])
        view = np.array([1, 0, 0, 0, 0.3])
    network = Network(sites.positions, sites.tensors, NETWORK.shares, 0, is_free)
    _, factors, lags, *_ = wander(network, NOTHING, view, 0, rng)
    expected = plus - 0.3j * cross
    assert_allclose(factors[0] / factors[0, 0], expected / expected[0], rtol=1e-5)
    assert_allclose(lags + sites.delays - sites.delays[0], delays - delays[0], atol=1e-9)
