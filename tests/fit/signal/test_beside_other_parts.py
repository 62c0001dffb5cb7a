"""A signal beside a burst of noise and a tone."""

import numpy as np
import pytest
from scipy.signal import lfilter

import semipsd
from conftest import allowing
from semipsd.core.seeds import stream

N = 2048
TIME = np.arange(N)
LEVEL = np.where(np.abs(TIME - 500) < 120, 9.0, 1)
PULSE = np.exp(-(((TIME - 1500) / 15) ** 2)) * np.cos(0.9 * (TIME - 1500))
TONE = 3 * np.sin(0.95 * TIME)
SHORT = {"iterations": 1500, "seed": 1}


def noise(level=1):
    return lfilter([1], [1, -0.7], level * stream(1).standard_normal(N))


@pytest.mark.parametrize("taper", [None, 0, 100])
@allowing("level changes with time")
def test_far_from_the_burst_it_is_measured_as_in_steady_noise(taper):
    def amplitudes(x, **options):
        return semipsd.reconstruct(
            x + 5 * PULSE, PULSE, taper=taper, **SHORT, **options
        ).coefficients

    steady = amplitudes(noise())
    busy = amplitudes(noise(LEVEL) + TONE)
    assert busy.std() < 1.3 * steady.std()
    assert busy.mean() == pytest.approx(steady.mean(), abs=steady.std())
    assert amplitudes(noise(LEVEL) + TONE, envelope=False).std() > 2 * steady.std()


@pytest.mark.slow
@allowing("level changes with time")
def test_a_burst_in_the_window_is_not_taken_for_the_signal():
    def found(x, **options):
        basis = np.roll(PULSE, -500)
        return semipsd.reconstruct(x, basis, window=600, prior="shrink", **SHORT, **options)

    steady = found(noise() + 4 * PULSE)
    busy = found(noise(LEVEL) + 4 * PULSE)
    assert np.median(busy.arrival_time) == pytest.approx(1500, abs=8)
    assert busy.log_bayes_factor == pytest.approx(steady.log_bayes_factor, rel=0.25)
    assert found(noise(LEVEL)).log_bayes_factor < 2
    assert np.median(found(noise(LEVEL) + 4 * PULSE, envelope=False).arrival_time) < 700


def test_a_sinusoid_that_the_basis_expresses_is_the_signal():
    fit = semipsd.reconstruct(noise() + TONE + np.cos(2 * TIME), TONE / 3, **SHORT)
    assert np.median(fit.coefficients) == pytest.approx(3, abs=0.2)
    assert [tone["frequency"] for tone in fit.tones] == pytest.approx([1 / np.pi], abs=1e-4)


@allowing("could not be divided out")
def test_a_level_that_cannot_be_divided_out_gets_a_warning():
    x = noise(LEVEL)
    x[::12] = np.nan
    fit = semipsd.reconstruct(x + 5 * PULSE, PULSE, iterations=60, seed=1)
    assert any("could not be divided out" in text for text in fit.warnings)
