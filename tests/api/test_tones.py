"""Steady sinusoids, as a user sees them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import semipsd
from conftest import allowing
from semipsd.core.seeds import stream

RATE, TRUTH = 50, {"frequency": 6.1234, "amplitude": 3.0, "phase": 1.0}
TIME, WHITE = np.arange(2000) / RATE, stream(1).standard_normal(2000)
TONE = TRUTH["amplitude"] * np.cos(2 * np.pi * TRUTH["frequency"] * TIME + TRUTH["phase"])


def fit(x, **options):
    return semipsd.estimate_psd(x, RATE, **{"seed": 1, "iterations": 3000, "start": 77} | options)


@pytest.mark.parametrize("options", [{}, {"taper": 2}, {"fmin": 3, "fmax": 20}])
def test_a_tone_is_measured_and_does_not_leak(options):
    found = fit(TONE + 0.01 * WHITE, iterations=9000, **options)
    (tone,), (line,) = found.tones, found.lines
    # The bounds of Cramér and Rao (Rife and Boorstyn 1974).
    error = 0.01 * np.sqrt(2 / TIME.size)
    errors = np.array([np.sqrt(3) / np.pi / TIME[-1] / 3, 1, 2 / 3]) * error
    for (name, truth), bound in zip(TRUTH.items(), errors, strict=True):
        assert tone[name] == pytest.approx(truth, abs=4 * bound)
        assert np.ptp(tone[f"{name}_interval"]) == pytest.approx(3.29 * bound, rel=0.3)
    assert line["frequency"] == pytest.approx(tone["frequency"])
    assert_allclose(found.power(6, 6.3), 4.5, 0.001)
    beside = np.abs(found.frequency - tone["frequency"]) > 1 / TIME[-1]
    assert_allclose(found.median[beside], 2e-4 / RATE, 0.3)
    assert "A tone at 6.123" in str(found)


def test_whiten_takes_out_the_fits_tones_and_no_others():
    found, other = fit(100 * TONE + WHITE), stream(2).standard_normal(2000)
    assert np.corrcoef(found.whiten(100 * TONE + other), other)[0, 1] > 0.98
    assert found.whiten(100 * TONE + other + 3 * np.sin(70 * TIME)).var() > 4


def test_a_computed_sine_has_its_power():
    found = fit(TONE, iterations=None)
    assert_allclose(found.power(), 4.5, 1e-4)
    assert (len(found.tones), found.warnings) == (1, [])
    assert "no noise but its rounding" in str(found)
    assert "no noise" not in str(fit(np.round(TONE + WHITE), iterations=60))


def test_each_segment_has_its_own():
    found = fit(TONE * (TIME >= 20) + WHITE, segments=2, iterations=600)
    assert [tone["segment"] for tone in found.tones] == [2]


def test_strain_keeps_its_tones_in_the_noise_and_says_so(data):
    strain = semipsd.read(data / "gwosc/H-H1_LOSC_4_V2-1126259446-32.hdf5", duration=2)
    found = semipsd.estimate_psd(strain, fmax=400, transients=False, iterations=60, seed=1)
    assert (found.tones, found.envelope) == ([], None)
    assert "tones stay in the noise, and an envelope is fitted only on request" in str(found)


@allowing("spike")
def test_the_variable_star_has_its_two_periods(data):
    found = semipsd.estimate_psd(np.loadtxt(data / "corpus/star.txt.gz"), iterations=900, seed=1)
    strongest = sorted(found.tones, key=lambda tone: -tone["amplitude"])[:2]
    assert [1 / tone["frequency"] for tone in strongest] == pytest.approx([29, 24], abs=0.01)


def test_the_limit_on_their_number_is_a_warning(monkeypatch):
    x = stream(1).standard_normal(512) + 5 * np.sin(np.outer([1, 2], np.arange(512))).sum(axis=0)
    monkeypatch.setattr("semipsd.select.condition.MOST_TONES", 2)
    with pytest.warns(semipsd.FitWarning, match="stopped at its limit of 2"):
        semipsd.estimate_psd(x, iterations=300, seed=1)
