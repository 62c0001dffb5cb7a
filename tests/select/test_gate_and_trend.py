"""Spikes, trends, and the drift of steep noise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import semipsd
from conftest import allowing
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.likelihood.likelihood import Likelihood
from semipsd.select import trend
from semipsd.select.components import components_of
from semipsd.select.pilot import run_pilot
from semipsd.select.segment import Segment
from semipsd.select.trend import Degrees, polynomial_degrees
from semipsd_workflow.simulate.noise import ar_noise

N, AR = 1024, [1.5, -0.75]


INDEX, WHITE, RED = np.arange(N), stream(1).standard_normal(N), ar_noise(AR, N, stream(1))[0]


def fit(x, **options):
    return semipsd.estimate_psd(x, **{"iterations": 3000, "chains": 1, "seed": 1} | options)


def error(found, truth):
    return np.abs(np.log(found.median / truth)).mean()


def said(found):
    return " ".join(text for text in found.warnings if "converged" not in text)


@pytest.mark.parametrize("size", [12, 1e4, 1e9])
@allowing("spike")
def test_the_gate_cuts_a_spike_of_any_size(size):
    x = WHITE + size * (INDEX == 700)
    assert "--gate" in said(fit(x, iterations=300))
    gated = fit(x, gate=True)
    assert error(gated, 2) < 0.1
    assert (gated.summary()["missing"], said(gated)) == (1, "")


def test_the_gate_leaves_clean_data_alone(data):
    strain = semipsd.read(data / "gwosc/V-V1_GWOSC_4KHZ_R1-1187008867-32.hdf5", duration=8)
    for x in (np.loadtxt(data / "series/sunspots.txt") ** 2, WHITE.cumsum(), strain):
        assert "Nothing needed a gate" in str(fit(x, gate=True, iterations=60))


def test_a_random_walk_does_not_leak_and_has_no_trend():
    found, unpadded = fit(WHITE.cumsum()), fit(WHITE.cumsum(), taper=0)
    truth = 0.5 / np.sin(np.pi * found.frequency) ** 2
    assert error(found, truth) < 0.5 * error(unpadded, truth)
    assert said(found) == ""


def test_the_drift_of_very_steep_noise_is_fitted(monkeypatch):
    x = stream(3).standard_normal(16 * N).cumsum().cumsum()[-N:]

    def excess(found):
        truth = 2 / (2 * np.sin(np.pi * found.frequency)) ** 4
        return np.log(found.median / truth)[1:16].mean()

    found = fit(x)
    assert abs(excess(found)) < 0.7
    assert "drifts by itself" in str(found)
    assert said(found) == ""
    monkeypatch.setattr("semipsd.select.trend.polynomial_degrees", lambda values: Degrees(0, 0))
    assert excess(fit(x)) > 3


@pytest.mark.parametrize("cycles", [2, 2.3, 3, 5])
def test_a_slow_cycle_is_no_drift(cycles):
    assert polynomial_degrees(WHITE + 20 * np.sin(2 * np.pi * cycles * INDEX / N)).drift == 0


@pytest.mark.slow
@pytest.mark.parametrize(("degree", "option"), [(1, "linear"), (2, 2)])
@allowing("has a trend")
def test_a_trend_is_named_and_fitted(degree, option):
    x = WHITE + 40 * np.linspace(-1, 1, N) ** degree
    assert f"--detrend {option}" in said(fit(x, detrend="constant", iterations=300))
    found = fit(x, detrend=option)
    automatic = fit(x)
    assert f"A trend of degree {degree} was fitted" in str(automatic)
    assert_allclose(automatic.median, found.median)
    assert error(found, 2) < 0.1
    assert said(found) == ""
    assert_allclose(fit(WHITE, detrend=option).median, found.median, 0.2)


def test_a_trends_uncertainty_reaches_the_band():
    """Subtracting a polynomial takes the lowest frequencies' power with it. Fitting it does not."""

    def lowest(walks, **options):
        return np.mean([np.log(fit(walk, **options).interval()[1][0]) for walk in walks])

    walks, time = WHITE.reshape(4, 256).cumsum(axis=1), np.arange(256)
    subtracted = [walk - np.polynomial.Legendre.fit(time, walk, 8)(time) for walk in walks]
    assert lowest(walks, detrend=8) > lowest(subtracted) + 1


@allowing("has a trend")
def test_a_drift_is_fitted_under_a_taper_too_and_is_named_without_one():
    x = stream(3).standard_normal(16 * N).cumsum().cumsum()[-N:]
    for taper in (100, 0):
        assert "drifts by itself" in str(fit(x, taper=taper, iterations=60, detrend="constant"))
    assert "--detrend" in said(fit(x, iterations=60, detrend="constant", model="bernstein"))


def test_random_walks_have_no_trend():
    walks = stream(4).standard_normal((200, 512)).cumsum(axis=1)
    assert np.mean([any(polynomial_degrees(walk)[:2]) for walk in walks]) < 0.1
    assert np.mean([any(polynomial_degrees(walk + np.arange(512))[:2]) for walk in walks]) > 0.9


def test_a_random_walks_drift_is_that_of_its_ends():
    """From end to end it has the variance n, and Legendre's first polynomial rises by 2."""
    variances = []
    for walk in stream(5).standard_normal((40, N)).cumsum(axis=1):
        segment = Segment(Series(walk, 1.0), 0, walk, None, None, 0.0, padded=True, drifts=True)
        likelihood = Likelihood([segment.term])
        gaps, trend = components_of([segment], likelihood)
        run_pilot(likelihood, [gaps, trend], stream(0))
        variances.append(4 / trend.drift_precision / segment.scale[0] ** 2)
    assert 0.5 < np.median(variances) / N < 2


def test_a_loud_stretch_does_not_hide_a_trend(monkeypatch):
    time = np.linspace(0, 1, 1024)
    noises = stream(1).standard_normal((20, 1024)) * np.exp(-4 * time)
    series = noises + 0.2 * time
    assert np.mean([trend.polynomial_degrees(x).trend > 0 for x in series]) > 0.9
    assert not any(trend.polynomial_degrees(x).trend for x in noises)
    monkeypatch.setattr(trend, "CHANGE", np.inf)
    assert np.mean([trend.polynomial_degrees(x).trend > 0 for x in series]) < 0.5
