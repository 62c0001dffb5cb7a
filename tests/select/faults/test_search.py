"""Spikes, steps and settling are found where they are, and nowhere else."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from semipsd.core.autoregression import innovations
from semipsd.core.seeds import stream
from semipsd.select.faults.regression import Regression
from semipsd.select.faults.search import find_faults
from semipsd_workflow.simulate.processes import PROCESSES

N = 1024
TIME = np.arange(N)
WHITE = stream(1).standard_normal(N)
PEAKED = lfilter([1], [1, -1.2, 0.8], WHITE)
GAP = np.where(np.abs(TIME - 500) < 40, np.nan, 0)


def kinds(x, **options):
    return [fault.kind for fault in find_faults(x, **options)]


@pytest.mark.parametrize("name", PROCESSES)
def test_steady_noise_has_none(name, rng):
    for x in PROCESSES[name].simulate(3, N, rng):
        assert kinds(x) == kinds(x + GAP) == []


def test_nor_have_heavy_tails_counts_a_burst_or_a_switch(rng):
    for make in (
        lambda: rng.standard_t(3, N),
        lambda: lfilter([1], [1, -1.2, 0.8], rng.standard_t(3, N)),
        lambda: rng.lognormal(size=N),
        lambda: rng.poisson(0.1, N).astype(float),
        lambda: rng.standard_normal(N) * np.where(np.abs(TIME - 300) < 10, 9, 1),
        lambda: rng.standard_normal(N) + 20 * np.exp(-(((TIME - 300) / 4) ** 2)) * np.cos(TIME),
        lambda: np.repeat(rng.integers(2, size=8), N // 8).astype(float),
    ):
        assert sum(bool(kinds(make())) for _ in range(8)) <= 1


@pytest.mark.parametrize("noise", [WHITE, PEAKED])
@pytest.mark.parametrize("count", [1, 3, 4, 12, 30])
def test_more_spikes_are_never_less_found(noise, count):
    places = np.sort(stream(count).choice(N, count, replace=False))
    (fault,) = find_faults(noise + 20 * noise.std() * np.isin(TIME, places))
    assert (fault.kind, fault.samples.tolist()) == ("spikes", places.tolist())
    assert_allclose(fault.sizes, 20 * noise.std(), 0.2)


def test_they_are_found_at_the_ends_and_beside_a_gap_in_any_unit():
    places = [0, 5, 459, N - 1]
    for unit in (1e-20, 1e20):
        (fault,) = find_faults(unit * (PEAKED + 50 * np.isin(TIME, places) + GAP))
        assert fault.samples.tolist() == places


def test_a_step_is_found_on_a_trend_and_inside_a_gap():
    (fault,) = find_faults(WHITE + 6 * (TIME >= 300) + (TIME / 200) ** 2)
    assert (fault.kind, fault.samples.tolist()) == ("steps", [300])
    assert fault.sizes == pytest.approx([6], abs=1.5)
    (fault,) = find_faults(WHITE + 6 * (TIME >= 500) + GAP)
    assert (fault.kind, fault.samples.tolist()) == ("steps", [540])


@pytest.mark.parametrize("lifetime", [10, 50])
def test_a_start_that_settles(lifetime):
    (fault,) = find_faults(WHITE + 20 * np.exp(-TIME / lifetime))
    assert fault.kind == "settling"
    assert 2 * lifetime < fault.samples[0] < 6 * lifetime


def test_a_step_that_cannot_reach_the_band_is_harmless():
    x = WHITE + 6 * (TIME >= 300)
    assert kinds(x, band=(0.1, 0.5)) == []


def test_the_sparse_columns_are_those_of_the_filter():
    fit = Regression(PEAKED)
    places = np.array([0, 3, 16, 17, 40, N - 2])
    plain = innovations(fit.filter, np.eye(fit.size)[places]) / fit.scale
    assert_allclose(fit._impulse_responses(places).toarray().T, plain)
