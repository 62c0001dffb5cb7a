"""Epochs that were each recorded from a trigger, or cut out by the user."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from scipy import signal

import semipsd
from conftest import allowing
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


@pytest.mark.parametrize("poles", [[1], [1, -1.5, 0.75]])
def test_epochs_that_ring_down_give_their_mean_over_time(poles):
    x = signal.lfilter([1], poles, WHITE * np.pad(DECAY, (200, 0), "edge"))[:, 200:]
    fit = semipsd.estimate_psd(x, epochs=True, seed=1)
    truth = 2 * np.mean(DECAY**2) * np.abs(signal.freqz([1], poles, fit.frequency, fs=1)[1]) ** 2
    assert_allclose(fit.median, truth, 0.35)
    assert "all their samples count alike" in str(fit)
    with pytest.warns(semipsd.FitWarning, match="times the power that the data have"):
        windowed = semipsd.estimate_psd(x, epochs=True, taper=127, seed=1)
    assert np.median(windowed.median / truth) < 0.3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*The epochs scatter more")
def test_a_hammers_blows_have_the_averaged_gain_and_three_strong_modes(data):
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
    for frequency, damping in [(810.3, 0.00125), (851.6, 0.00114), (900.0, 0.0014)]:  # plain fits
        (mode,) = (each for each in fit.resonances if abs(each["frequency"] - frequency) < 0.2)
        assert mode["damping_ratio"] == pytest.approx(damping, rel=0.12)


def test_three_epochs_are_enough_to_show_a_decay():
    assert Trials((WHITE[:3, :256] * DECAY)[:, None]).are_uneven(hann(256))


def test_a_decay_does_not_hide_that_the_epochs_levels_differ():
    x = WHITE[:, :256] * DECAY * np.geomspace(1, 3, len(WHITE))[:, None]
    with pytest.warns(semipsd.FitWarning, match="scatter more than one PSD allows"):
        semipsd.estimate_psd(x, epochs=True, seed=1)


@pytest.mark.parametrize(
    ("x", "words"),
    [
        (WHITE[:, :256] + 30 * (np.arange(256) == 100), "other artefact, 100 s from its start"),
        (sliding_window_view(WHITE.ravel()[:2000], 256)[::26], "overlap or repeat: 99%"),
        (np.round(100 * np.tile(WHITE[:10], (3, 1))), "overlap or repeat: 100%"),
    ],
)
@allowing("epochs scatter more")
def test_their_faults_are_named(x, words):
    with pytest.warns(semipsd.FitWarning, match=words):
        semipsd.estimate_psd(x, epochs=True, seed=1)
