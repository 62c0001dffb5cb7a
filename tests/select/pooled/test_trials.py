"""Epochs that were each recorded from a trigger, or cut out by the user."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from scipy import signal

import semipsd
from semipsd.core.seeds import stream
from semipsd.fit.epochs.transform import hann
from semipsd.select.pooled.trials import Trials
from semipsd_workflow.simulate.processes import PROCESSES

WHITE = stream(1).standard_normal((40, 456))
DECAY = np.exp(-np.arange(256) / 60)


@pytest.mark.parametrize("name", PROCESSES)
def test_steady_epochs_have_nothing_in_common(name, rng):
    trials = Trials(PROCESSES[name].simulate(20, 256, rng)[:, None])
    assert not trials.are_uneven(hann(256))
    assert (trials.artefacts(), trials.repeated_share()) == ([], 0)


@pytest.mark.filterwarnings("ignore:The epochs scatter more")
@pytest.mark.parametrize("poles", [[1], [1, -1.5, 0.75]])
def test_epochs_that_ring_down_give_their_mean_over_time(poles):
    x = signal.lfilter([1], poles, WHITE * np.pad(DECAY, (200, 0), "edge"))[:, 200:]
    fit = semipsd.estimate_psd(x, epochs=True, seed=1)
    truth = 2 * np.mean(DECAY**2) * np.abs(signal.freqz([1], poles, fit.frequency, fs=1)[1]) ** 2
    assert_allclose(fit.median, truth, 0.35)
    assert "all their samples count alike" in str(fit)
    windowed = semipsd.estimate_psd(x, epochs=True, taper=127, seed=1)
    assert np.median(windowed.median / truth) < 0.3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(The epochs scatter more|The chains have not converged)")
def test_a_hammers_blows_have_the_averaged_gain(data):
    blows = np.load(data / "modal/hammer.npz")
    channels = {name: blows[name] for name in ("force", "acceleration")}
    rate = float(blows["sample_rate"])
    fit = semipsd.estimate_csd(
        channels, rate, epochs=True, fmin=800, fmax=920, iterations=600, seed=1
    )
    force, response = (np.fft.rfft(each) for each in channels.values())
    plain = np.abs(np.sum(force.conj() * response, axis=0)) / np.sum(np.abs(force) ** 2, axis=0)
    for peak in (810, 852, 900):
        gain = np.interp(peak, fit.frequency, fit.transfer(0, 1).gain.median)
        assert gain == pytest.approx(plain[round(peak * 25600 / rate)], rel=0.03)


@pytest.mark.parametrize(
    ("x", "words"),
    [
        (WHITE[:, :256] + 30 * (np.arange(256) == 100), "spike or artefact, 100 s from its start"),
        (sliding_window_view(WHITE.ravel()[:2000], 256)[::26], "overlap or repeat: 99%"),
        (np.round(100 * np.tile(WHITE[:10], (3, 1))), "overlap or repeat: 100%"),
    ],
)
def test_their_faults_are_named(x, words):
    with pytest.warns(semipsd.FitWarning, match=words):
        semipsd.estimate_psd(x, epochs=True, seed=1)
