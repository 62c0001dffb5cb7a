"""The lowest frequencies of red noise, and noise behind a digital filter."""

import numpy as np
import pytest
from scipy import signal

import semipsd
from semipsd.core.seeds import stream
from semipsd.select import knots
from semipsd.select.peaks.ripple import find_nulls
from semipsd_workflow.simulate.processes import PROCESSES
from semipsd_workflow.studies.common import coverage

SHORT = {"iterations": 1500, "chains": 1, "seed": 1}
WALKS = stream(1).standard_normal((200, 512)).cumsum(axis=1)


@pytest.mark.slow
def test_the_band_holds_a_random_walks_lowest_bins(monkeypatch):
    def held(walks):
        fits = (semipsd.estimate_psd(walk, **SHORT) for walk in walks)
        return np.mean([coverage(f, 0.5 / np.sin(np.pi * f.frequency) ** 2)[:2] for f in fits], 0)

    assert held(WALKS).min() >= 0.85
    monkeypatch.setattr(knots, "RISING", np.inf)
    monkeypatch.setattr(knots, "SLOPE_CHANGE", 0)
    assert held(WALKS[:40])[0] < 0.75


@pytest.mark.slow
def test_a_slopes_error_is_that_of_the_walks_ends():
    """Generalised least squares gives half the rise as half the difference of the ends."""
    ramp = np.linspace(-1, 1, 512)
    fits = [semipsd.reconstruct(walk + 3 * ramp, ramp, **SHORT) for walk in WALKS[:12]]
    widths = [np.ptp(np.array(fit.interval())[:, -1]) for fit in fits]
    assert np.median(widths) == pytest.approx(3.29 * np.sqrt(512) / 2, rel=0.35)
    assert np.median([fit.diagnostics["ess_bulk"] for fit in fits]) > 40  # of 100 draws


def test_a_filters_nulls_are_found_and_noise_has_none(rng):
    bins, white = np.arange(4000), rng.exponential(size=4000)
    places = [null.place for null in find_nulls(white * (np.sin(np.pi * bins / 250) ** 2 + 1e-4))]
    assert len(places) >= 13
    assert np.abs((np.array(places) + 125) % 250 - 125).max() < 5
    assert find_nulls(white) == find_nulls(white * np.where(bins % 250 < 3, 1e3, 1)) == []


@pytest.mark.parametrize("tapered", [0.2, 1])
def test_chance_makes_no_nulls_in_long_or_tapered_noise(tapered, rng, monkeypatch):
    window = signal.windows.tukey(8192, tapered)
    independence = np.mean(window**2) ** 2 / np.mean(window**4)
    periodograms = np.abs(np.fft.rfft(window * rng.standard_normal((300, window.size)))) ** 2
    assert not any(find_nulls(each, independence) for each in periodograms)
    monkeypatch.setattr("semipsd.select.peaks.ripple.SCORE_TAIL", 2)  # the control
    assert any(find_nulls(each, independence) for each in periodograms)


def test_the_gaps_between_clusters_of_lines_are_no_nulls(rng, monkeypatch):
    lobes = np.sin(np.pi * np.arange(1000) / 50) ** 2 + 1e-3
    clusters = rng.exponential(size=1000) * lobes * np.where(rng.random(1000) < 0.1, 300, 1)
    assert find_nulls(clusters) == []
    monkeypatch.setattr("semipsd.select.peaks.ripple.ROUGHEST", np.inf)
    assert find_nulls(clusters)


@pytest.mark.slow
def test_noise_behind_a_low_pass_filter_converges_with_a_gap():
    taps = signal.firwin(41, 0.4)
    x = np.convolve(stream(2).standard_normal(2088), taps, "valid")
    x[600:700] = np.nan
    with pytest.warns(semipsd.FitWarning, match="From frequency 0.2.* the PSD ripples"):
        fit = semipsd.estimate_psd(x, seed=1)
    truth = 2 * np.abs(signal.freqz(taps, 1, fit.frequency, fs=1)[1]) ** 2
    assert truth.max() > 1e8 * truth.min()
    assert len(fit.warnings) == 1
    assert np.median(np.abs(np.log(fit.median / truth))) < 0.2


def test_pooled_epochs_have_that_warning_only_where_there_is_a_ripple(rng):
    semipsd.estimate_psd(PROCESSES["low-pass"].simulate(20, 256, rng), epochs=True, **SHORT)
    with pytest.warns(semipsd.FitWarning, match="the PSD ripples"):
        semipsd.estimate_psd(PROCESSES["FIR"].simulate(20, 256, rng), epochs=True, **SHORT)
