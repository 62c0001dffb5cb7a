"""Pooled epochs, from Python."""

import logging

import h5py
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import semipsd
from semipsd.core.seeds import stream
from semipsd.fit import dispatch
from semipsd.readers import records
from semipsd.readers.values import checks
from semipsd_workflow.simulate.processes import PROCESSES

pytestmark = pytest.mark.filterwarnings("ignore:.*The chains have not converged")
SHORT = {"iterations": 900, "thin": 3, "chains": 1, "seed": 1}
RED, N = PROCESSES["AR(1)"], 128


def pooled(x, **options):
    return semipsd.estimate_psd(x, **{"epochs": "epoch_length" not in options} | SHORT | options)


def error(fit, process=RED):
    return np.abs(np.log(fit.median / process.psd(fit.frequency)))


def width(fit):
    lower, upper = fit.interval()
    return np.log(upper / lower).mean()


@pytest.mark.parametrize(("name", "n"), [("AR(4)", 256), ("steep", 128), ("low-pass", 96)])
def test_short_epochs_bring_no_bias(name, n):
    """The control is the same fit under Hann's window alone."""
    x = (process := PROCESSES[name]).simulate(600, n, stream(1))
    fit = pooled(x + 9 * x.std() * stream(2).standard_normal((600, 1)))
    assert error(fit, process).max() < 0.15 < error(pooled(x, taper=n / 2), process).max()
    assert not [text for text in fit.warnings if "epochs" in text]


def test_the_band_keeps_narrowing():
    x = stream(1).standard_normal((10_000, 64))
    few, many = pooled(x[:100]), pooled(x)
    assert 7 < width(few) / width(many) < 14
    assert_allclose(many.median, 2, rtol=0.02)


@pytest.mark.parametrize("place", [20, 20.5])
def test_a_strong_line_keeps_its_power_and_stays_in_its_bins(place):
    phases = stream(2).uniform(0, 2 * np.pi, (200, 1))
    fit = pooled(
        RED.simulate(200, N, stream(1))
        + 1e4 * np.cos(2 * np.pi * place * np.arange(N) / N + phases)
    )
    assert np.median(fit.power()) == pytest.approx(1e8 / 2, rel=0.1)
    assert error(fit)[np.abs(fit.frequency * N - place) > 4].max() < 0.3
    assert [line["frequency"] * N for line in fit.lines] == pytest.approx([place], abs=0.1)


def test_loud_and_dead_epochs_are_left_out_and_listed(tmp_path):
    x = RED.simulate(60, N, stream(1))
    x[7] *= 30
    x[20, 60:63] += 40
    x[33] = 5
    with pytest.warns(semipsd.FitWarning) as caught:
        pooled(x).save(tmp_path / "fit")
    assert "loud, and were left out: epoch 8; epoch 21." in " ".join(str(w.message) for w in caught)
    fit = semipsd.load(tmp_path / "fit")
    found = [(each["record"], each["reason"]) for each in fit.summary()["epochs"]["left_out"]]
    assert found == [("epoch 8", "loud"), ("epoch 21", "loud"), ("epoch 34", "constant")]
    assert error(fit).mean() < 0.06


def test_epochs_that_scatter_widen_the_band():
    x, levels = RED.simulate(40, 512, stream(1)), np.exp(0.3 * stream(2).standard_normal((40, 1)))
    with pytest.warns(semipsd.FitWarning, match="scatter more than one PSD allows"):
        fit = pooled(x * levels)
    steady, expected = pooled(x), np.std(levels**2) / np.mean(levels**2) / np.sqrt(40)
    assert np.log(fit.power(0.1)).std() == pytest.approx(expected, rel=0.35)
    assert np.log(steady.power(0.1)).std() < expected / 4
    assert steady.summary()["epochs"]["dispersion"] == 1


def test_series_of_any_lengths():
    rows = RED.simulate(6, 900, stream(1))
    fit = pooled(
        [row[:length] for row, length in zip(rows, (900, 400, 410, 10, 50, 620), strict=True)]
    )
    summary = fit.summary()
    assert (summary["samples"], summary["epochs"]["count"]) == (400, 3 + 1 + 1 + 2)
    assert "Too short to use, without a run of 400 samples: epoch 4, epoch 5." in summary["notes"]
    assert error(fit).mean() < 0.2


def test_a_long_record_is_read_in_blocks_with_the_same_result(tmp_path, monkeypatch):
    x = RED.simulate(1, 20_000, stream(1))[0]
    x[7000:7100] = np.nan
    whole = pooled(x, epoch_length=N, start=5)
    monkeypatch.setattr(checks, "MAX_SAMPLES", 4000)
    monkeypatch.setattr(records, "BLOCK", 2500)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        stored = file.create_dataset("x", data=x)
        assert_array_equal(pooled(stored, epoch_length=N, start=5).median, whole.median)
        with pytest.raises(semipsd.InputError, match=r"over the limit.*epoch_length"):
            semipsd.estimate_psd(stored)
    assert whole.summary()["epochs"]["count"] == 7000 // 64 - 1 + 12_900 // 64 - 1
    assert error(whole).mean() < 0.04


def test_a_long_series_is_told_of_the_option(monkeypatch, caplog):
    monkeypatch.setattr(dispatch, "LONG", 500)
    for length, told in ((499, False), (500, True)):
        with caplog.at_level(logging.WARNING):
            semipsd.estimate_psd(stream(1).standard_normal(length), iterations=60)
        assert ("--epoch-length" in caplog.text) == told


def test_a_mostly_missing_series_is_fitted_from_its_runs():
    x = RED.simulate(1, 6000, stream(1))[0]
    x[np.arange(6000) % 1000 >= 300] = np.nan
    fit = semipsd.estimate_psd(x, **SHORT)
    assert (fit.summary()["epochs"]["count"], fit.summary()["samples"]) == (6, 300)
    assert "runs between the gaps were pooled" in str(fit)
    with pytest.raises(semipsd.InputError, match="over half"):
        semipsd.estimate_psd(x, segments=2)


@pytest.mark.parametrize(
    "options",
    [
        {"model": "bernstein"},
        {"detrend": "linear"},
        {"reference": ([0.01, 0.4], [9, 1]), "lines": [0.2]},
    ],
)
def test_other_options_and_uses(options):
    x = RED.simulate(30, N, stream(1))
    fit = pooled(x + np.arange(N) * ("detrend" in options), fmax=0.4, **options)
    assert error(fit).mean() < 0.15
    assert fit.whiten(RED.simulate(1, 2000, stream(2))[0]).var() == pytest.approx(1, abs=0.2)
    assert fit.autocovariance(2)[0] == pytest.approx(1 / 0.19, rel=0.3)
    assert fit.plot().axes[0].get_title("left").endswith("30 epochs of 128 s")
    pyplot.close("all")
    with pytest.raises(semipsd.InputError, match="keeps only their mean periodogram"):
        _ = fit.cleaned


X = RED.simulate(40, 64, stream(1))


@pytest.mark.parametrize(
    ("x", "options", "words"),
    [
        (X.T, {}, "time seems to run down the columns"),
        (X[:20, :20], {}, "too short to use"),
        (X[0], {"epoch_length": 8}, "has 8 samples at 1 Hz, which is too short"),
        (X[0], {"epoch_length": 100}, "no run without a gap has 100 samples"),
        (X[0], {"epoch_length": 64}, "1 epoch of 64 s, but pooling needs 2"),
        (
            [semipsd.Series(X[0], 1), semipsd.Series(X[1], 2)],
            {},
            "epoch 1 has 1 Hz.*epoch 2 has 2 Hz",
        ),
        (X * 0, {}, "constant"),
        (np.where(X > 6, np.inf, X), {}, "infinities"),
        (X, {"segments": 2}, "segments works on one series"),
        (X, {"transients": True}, "transients works on one series"),
        (X, {"taper": 40}, "an epoch lasts 64"),
        ([["a"] * 40] * 3, {}, "epoch 1: the series must hold numbers"),
    ],
)
def test_bad_input(x, options, words):
    with pytest.raises(semipsd.InputError, match=words):
        pooled(x, **options)


def test_channels_in_every_form():
    u = RED.simulate(80, N + 2, stream(1))
    x = np.dstack([u[:, 2:], u[:, :-2] + stream(2).standard_normal((80, N))])
    fit = semipsd.estimate_csd(x, epochs=True, **SHORT)
    psd = RED.psd(fit.frequency)
    assert np.abs(fit.coherence(0, 1).median - psd / (psd + 2)).mean() < 0.025
    assert_allclose(fit.transfer(0, 1).median, np.exp(-4j * np.pi * fit.frequency), atol=0.15)
    for same in (
        [*map(pd.DataFrame, x)],
        {"a": x[..., 0], "b": [*x[..., 1]]},
        [x[..., 0], x[..., 1]],
    ):
        assert_allclose(semipsd.estimate_csd(same, 1, epochs=True, **SHORT).median, fit.median, 0.1)
    with pytest.raises(semipsd.InputError, match="copy or a sum"):
        semipsd.estimate_csd(x[..., [0, 0]], epochs=True)


def test_a_long_delay_between_channels_is_warned_of():
    u, own = stream(1).standard_normal((2, 6000))
    with pytest.warns(semipsd.FitWarning, match="delay of 20 s.*use longer epochs"):
        semipsd.estimate_csd([u, np.roll(u, 20) + own], epoch_length=N, **SHORT)


def test_h1_predicts_its_last_seconds_better_than_the_mean_periodogram(data):
    series = semipsd.read(data / "gwosc/H1-1126259494-128-4096Hz.hdf5")
    with pytest.warns(semipsd.FitWarning, match="scatter"):
        fit = pooled(series.excerpt(0, 96 * 4096), epoch_length=4, iterations=400)
    parts = np.split(series.values, [96 * 4096])
    mean, later = (signal.welch(x, 4096, nperseg=16384)[1][80:-1] for x in parts)
    assert np.mean(np.log(mean / fit.median) + later / mean - later / fit.median) > 0.005
