"""Noise whose level changes, as a user sees it."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import semipsd
from conftest import allowing
from semipsd.cli import main
from semipsd.core.seeds import stream
from semipsd_workflow.simulate.noise import ar_psd
from semipsd_workflow.studies.common import coverage

N, AR = 2048, np.array([1.1, -0.6])
INDEX, WHITE = np.arange(N), stream(1).standard_normal(N)
BURST, DECAY = np.where(np.abs(INDEX - 900) < 100, 10.0, 1), np.exp(-INDEX / 300) + 0.03


def noise(level):
    return signal.lfilter([1], np.r_[1, -AR], level * WHITE)


def fit(x, **options):
    return semipsd.estimate_psd(x, **{"seed": 1} | options)


def error(found, level):
    return np.abs(np.log(found.median / ar_psd(AR, found.frequency) / np.mean(level**2))).mean()


@pytest.mark.parametrize("level", [BURST, DECAY])
@allowing("level changes with time")
def test_the_psd_is_the_average_and_the_level_is_found(level):
    found, steady = fit(noise(level)), fit(noise(level), envelope=False, iterations=3000)
    assert error(found, level) < min(0.15, error(steady, level) / 2)
    assert coverage(found, ar_psd(AR, found.frequency) * np.mean(level**2)).mean() > 0.8
    assert (found.lines, found.warnings) == ([], [])
    assert coverage(found.envelope, level / np.sqrt(np.mean(level**2))).mean() > 0.7
    assert "An envelope was fitted" in str(found)
    assert found.plot().axes[1].get_ylabel() == "Level / RMS"
    assert steady.envelope is None
    assert any("level changes" in text and "envelope=True" in text for text in steady.warnings)


@allowing("has no effect")
def test_steady_noise_has_one_only_on_request():
    assert fit(noise(1), iterations=60).envelope is None
    for model in ("spline", "bernstein"):
        found = fit(noise(1), model=model, envelope=True, iterations=900)
        assert_allclose(found.envelope.median, 1, atol=0.15)
    assert "envelope has no effect" in str(fit(noise(1), taper=N / 2, envelope=True, iterations=60))


def test_it_goes_with_tones_a_trend_and_gaps():
    x = noise(BURST) + 5 * np.cos(2 * INDEX) + INDEX / 5
    x[1500:1560] = np.nan
    found = fit(x, iterations=3000)
    assert "A trend of degree 1" in str(found)
    (tone,) = found.tones
    assert tone["amplitude"] == pytest.approx(5, abs=0.1)  # the burst alone would allow 0.3
    assert found.envelope.median[900] / found.envelope.median[100] == pytest.approx(10, rel=0.2)


def test_it_goes_with_transients():
    x = noise(np.linspace(1, 2, N)) + 60 * np.exp(-(((INDEX - 500) / 5) ** 2)) * np.cos(INDEX)
    found = fit(x, transients=True, iterations=1500)
    assert [round(each["time"], -1) for each in found.transients] == [500]
    assert_allclose(found.envelope.median[[100, 500, 1900]], [0.69, 0.82, 1.26], rtol=0.2)


def test_a_shape_that_changes_too_is_said_and_keeps_the_variance():
    x = np.where(INDEX < N / 2, WHITE, noise(4))
    found = fit(x, iterations=3000)
    assert "shape changes too" in str(found)
    assert np.median(found.power()) == pytest.approx(x.var(), rel=0.15)
    assert "shape changes too" not in str(fit(noise(BURST), iterations=60))


def test_each_segment_has_its_own():
    found = fit(noise(np.roll(BURST, -400)), segments=2, iterations=600)
    assert found.envelope.median[500] > 5 * found.envelope.median[100]
    assert np.all(found.envelope.median[N // 2 :] == 1)


@pytest.mark.parametrize(
    "x", [WHITE * (INDEX > 700), stream(2).poisson(0.02, N), np.maximum(noise(1) - 2, 0)]
)
@allowing("fitted as data")
def test_exact_zeros_do_not_break_it(x):
    found = fit(x, iterations=1500)
    assert np.median(found.power()) == pytest.approx(x.var(), rel=0.2)
    assert not any("burst" in text for text in found.warnings)


@pytest.mark.parametrize("size", [1e3, 1e9])
@allowing("A short burst", "spike")
def test_a_burst_that_is_most_of_the_psd_is_named(size):
    x = noise(np.linspace(1, 3, N)) + size * (INDEX == 1800)
    assert any("burst at 180" in text for text in fit(x, envelope=True, iterations=600).warnings)
    assert fit(x[:1700]).warnings == []  # its advice


def test_the_command_line_writes_it(tmp_path):
    np.save(tmp_path / "x.npy", noise(BURST))
    command = ["psd", str(tmp_path / "x.npy"), "--sample-rate=2", "--iterations=600", "--seed=1"]
    assert main([*command, "--out", str(tmp_path)]) == 0
    table, stored = (
        pd.read_csv(tmp_path / "envelope.csv"),
        semipsd.load(tmp_path / "posterior.parquet"),
    )
    assert_allclose(table["median"], stored.envelope.median[(2 * table["time"]).astype(int)], 1e-6)
    assert (
        400 < json.loads((tmp_path / "summary.json").read_text())["envelope"]["loudest_time"] < 500
    )
    assert main([*command, "--out", str(tmp_path), "--force", "--no-envelope"]) == 0
    assert not (tmp_path / "envelope.csv").exists()


def test_a_markets_volatility_is_no_glitch(data):
    found = fit(np.loadtxt(data / "corpus/stock_returns.txt.gz"))
    assert (found.warnings, found.lines) == ([], [])
    assert found.envelope.median.max() > 4


def test_a_level_that_only_the_faint_frequencies_follow_is_not_divided_out(data):
    beats = semipsd.read(data.parent / "inputs/faults/tachogram_4hz.csv")
    fit = semipsd.estimate_psd(beats, seed=1)
    low, high = np.quantile(fit.power(), [0.1, 0.9])
    assert low < beats.values.var() < high
    assert "do not clearly follow it" in str(fit.choices)
