"""A record of one blow needs no pad and no envelope. Other records keep them."""

import numpy as np
import pytest
from scipy import signal

import semipsd
from semipsd.core.choices import Log
from semipsd.core.seeds import stream
from semipsd.core.settings import Settings
from semipsd.select.blow import for_a_blow
from semipsd_workflow.simulate.processes import PROCESSES
from semipsd_workflow.simulate.systems import mode

WHITE = stream(1).standard_normal(2048)
FORCE = 1.0 * (np.arange(2048) == 40)
RINGING = signal.sosfilt(mode(0.1, 0.01), FORCE) + 1e-4 * WHITE


def is_a_blow(*channels, **options):
    settings = Settings(**options)
    return for_a_blow([semipsd.Series(x, 1.0) for x in channels], settings, Log()) is not settings


def test_a_blow_that_has_died_away_is_one():
    assert is_a_blow(RINGING)
    assert is_a_blow(1e-20 * FORCE, 1e20 * RINGING)
    assert not is_a_blow(FORCE[:100], RINGING[:100])
    assert not is_a_blow(RINGING, transients=True)


def test_nor_is_a_spike_a_swell_or_any_steady_noise(rng):
    assert not is_a_blow(WHITE + 1e4 * FORCE)
    assert not is_a_blow(WHITE * np.hanning(2048) ** 4)
    assert not any(is_a_blow(each.simulate(1, 512, rng)[0]) for each in PROCESSES.values())


def test_the_users_options_stay():
    settings = for_a_blow([semipsd.Series(RINGING, 1.0)], Settings(envelope=True), Log())
    assert (settings.taper, settings.envelope, settings.tones) == (0, True, False)


@pytest.mark.slow
def test_a_real_blow_converges_to_its_modes(data):
    blows = np.load(data / "modal/hammer.npz")
    channels = {name: blows[name][0] for name in ("force", "acceleration")}
    fit = semipsd.estimate_csd(channels, float(blows["sample_rate"]), fmin=500, fmax=1000, seed=1)
    assert "This is one blow" in str(fit)
    assert {810, 852, 900} <= {round(each["frequency"]) for each in fit.resonances}
