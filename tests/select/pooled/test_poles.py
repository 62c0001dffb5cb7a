"""The resonances of pooled cross-spectra."""

import numpy as np
import pytest

import semipsd
from conftest import allowing
from semipsd.core.seeds import stream
from semipsd.select.pooled import poles
from semipsd_workflow.simulate.systems import System, blow, noise

FREQUENCY = 0.2
DAMPING = 0.02


def held(drive, epochs, floor, jitter):
    """The share of 12 fits whose interval holds the mean frequency of the epochs' modes."""
    found = []
    for seed in range(12):
        rng = stream(seed)
        places = FREQUENCY * (1 + jitter * DAMPING * rng.standard_normal(epochs))
        x = [System.modal(512, [(each, DAMPING)], floor, drive).draw(rng) for each in places]
        fit = semipsd.estimate_csd(np.array(x), epochs=True, iterations=60, chains=1, seed=1)
        (mode,) = fit.resonances
        assert mode["damping_ratio"] == pytest.approx(DAMPING, rel=0.1)
        found.append(mode["frequency_interval"][0] < FREQUENCY < mode["frequency_interval"][1])
    return np.mean(found)


@pytest.mark.slow
def test_under_a_steady_drive():
    assert held(noise, 20, 1.0, 0) >= 0.75


@pytest.mark.slow
@allowing("the same spike")
def test_the_intervals_allow_for_a_mode_that_differs_between_blows(monkeypatch):
    assert held(blow, 5, 0.02, 0.1) >= 0.75
    monkeypatch.setattr(poles, "_scatter", lambda fractions, *_: np.zeros(fractions.poles.size))
    assert held(blow, 5, 0.02, 0.1) < 0.5
