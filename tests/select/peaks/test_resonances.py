"""The pilot's fit of resonances and notches, and what it does for the posterior."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import semipsd
from semipsd.core.seeds import stream
from semipsd.core.spectra import Spectrum
from semipsd.noise.spline.resonances import total_gain
from semipsd.select import spline
from semipsd_workflow.simulate.processes import PROCESSES

SIZE = 8191
BINS = np.arange(SIZE)
POLES = [1, -2 * 0.99 * np.cos(1), 0.99**2]


def found_in(psd, seed=1):
    coefficients = np.sqrt(psd * stream(seed).standard_exponential(SIZE)) + 0j
    spectrum = Spectrum(coefficients, 1, 2 * SIZE + 2, 1.0)
    return spline.spline_for(spectrum, np.ones(SIZE), np.empty(0)).resonances


def ringing(n, seed):
    """A loud resonance over white noise."""
    drive, floor = stream(seed).standard_normal((2, n + 2000))
    return (signal.lfilter([1], POLES, drive) + floor)[2000:]


def ringing_psd(frequency):
    return 2 + 2 * np.abs(signal.freqz([1], POLES, frequency, fs=1)[1]) ** 2


def test_peaks_and_notches_are_found_on_a_slope():
    truth = np.array([[1500, 8, 100], [4000, 40, 400], [6500, 80, 5]])
    found = found_in(total_gain(truth, SIZE) / (BINS + 100))
    assert_allclose(found[:, 0], truth[:, 0], atol=10)
    assert_allclose(np.log(found[:, 1:]), np.log(truth[:, 1:]), atol=0.6)


@pytest.mark.parametrize(
    "psd",
    [
        np.ones(SIZE),
        (BINS + 1.0) ** -4,
        1 / (1 + (BINS / 2000) ** 12) + 1e-8,
        1 + 1e4 * (BINS == 3000),
        1 + 1e4 * (abs(BINS - 3000) < 60) * (BINS % 6 == 0),
    ],
    ids=["white", "steep", "a corner", "a tone", "a cluster"],
)
def test_other_shapes_are_left_to_the_spline_and_the_levels(psd):
    assert sum(len(found_in(psd, seed)) for seed in range(10)) == 0


def test_wide_wings_do_not_hide_a_cluster():
    wings = total_gain([[3000, 2, 800]], SIZE)
    cluster = wings * np.where((abs(BINS - 3000) < 40) & (BINS % 8 == 4), 30, 1)
    assert sum(len(found_in(wings, seed)) for seed in range(10)) >= 9
    assert sum(len(found_in(cluster, seed)) for seed in range(10)) <= 1


@pytest.mark.slow
def test_the_fit_follows_a_resonances_peak(monkeypatch):
    def scores():
        rows = []
        for seed in range(6):
            fit = semipsd.estimate_psd(ringing(8192, seed), iterations=1500, chains=1, seed=seed)
            truth, (lower, upper) = ringing_psd(fit.frequency), fit.interval()
            both = np.array([(lower < truth) & (truth < upper), np.abs(np.log(fit.median / truth))])
            rows.append(both[:, truth > truth.max() / 10].mean(axis=1))
        return np.mean(rows, axis=0)

    coverage, error = scores()
    assert coverage > 0.8
    assert error < 0.2
    monkeypatch.setattr(spline, "find_resonances", lambda *data: [])
    assert scores()[1] > 0.2


@pytest.mark.slow
def test_a_resonance_converges_and_is_listed_once_stored(tmp_path):
    fit = semipsd.estimate_psd(ringing(16384, 1), seed=1)
    assert not fit.warnings
    fit.save(tmp_path / "fit.parquet")
    (line,) = semipsd.load(tmp_path / "fit.parquet").lines
    assert line["frequency"] == pytest.approx(1 / (2 * np.pi), abs=5e-4)
    assert line["half_width"] == pytest.approx(0.01 / (2 * np.pi), rel=0.4)


@pytest.mark.slow
def test_a_notch_is_followed_down():
    b, a = signal.iirnotch(0.2, 30)
    x = signal.filtfilt(b, a, stream(1).standard_normal(12192))[2000:-2000]
    fit = semipsd.estimate_psd(x, seed=1)
    truth = 2 * np.abs(signal.freqz(b, a, fit.frequency, fs=1)[1]) ** 4
    assert np.abs(np.log10(fit.median / truth))[truth > 2e-4].max() < 0.7


@pytest.mark.slow
def test_the_band_holds_peaks_of_about_a_bin_with_the_pilots_errors(monkeypatch):
    comb = PROCESSES["comb"]
    series = comb.simulate(20, 2048, stream(1))
    fits = [semipsd.estimate_psd(x, iterations=1500, chains=1, seed=1) for x in series]
    truth = comb.psd(fits[0].frequency)
    top = truth >= np.quantile(truth, 0.98)

    def held():
        ends = [np.quantile(fit.psd_draws()[0], [0.05, 0.95], axis=0) for fit in fits]
        return np.mean([((lower < truth) & (truth < upper))[top] for lower, upper in ends])

    assert held() >= 0.85
    monkeypatch.setattr("semipsd.noise.spline.model.apply_errors", lambda *_: None)
    assert held() < 0.85
