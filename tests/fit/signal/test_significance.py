"""A signal against the data's own noise, and against glitches."""

import numpy as np
import pandas as pd
import pytest

import semipsd
from semipsd.core.seeds import stream

RATE, TIME = 512, np.arange(1024) / 512


LAG = np.arange(-100, 100) / RATE


def burst(time, phase=0.0):
    return np.exp(-((time / 0.03) ** 2)) * np.cos(2 * np.pi * 70 * time - phase)


TABLE = pd.DataFrame({"time": LAG, "cos": burst(LAG), "sin": burst(LAG, np.pi / 2)})


def noise(seed=0):
    return stream(seed).standard_normal(TIME.size)


def fit(x, basis=TABLE, **options):
    usual = {"sample_rate": RATE, "iterations": 1500, "thin": 2, "chains": 1, "seed": 1}
    return semipsd.reconstruct(x, basis, **usual | options)


def test_evidence():
    options = {"arrival": 1, "window": 0.2, "prior": "shrink"}
    assert fit(noise() + 4 * burst(TIME - 1.1), **options).log_bayes_factor > 20
    assert fit(noise(), **options).log_bayes_factor < 1
    assert fit(noise(), arrival=1).log_bayes_factor is None


@pytest.mark.slow
def test_a_background():
    options = {"arrival": 1, "window": 0.01, "iterations": 300}
    loud = fit(noise() + 4 * burst(TIME - 1), background=15, **options)
    assert loud.false_alarm_probability == 1 / 16
    assert "0 of 15 background windows" in str(loud)
    assert len(loud.plot().axes) == 3
    quiet = [fit(noise(seed), background=15, **options) for seed in range(8)]
    assert 0.25 < np.mean([found.false_alarm_probability for found in quiet]) < 0.8
    with pytest.raises(semipsd.InputError, match=r"only \d+ windows fit"):
        fit(noise(), background=5000, **options)


@pytest.mark.parametrize(
    ("second", "coherent"),
    [(3 * burst(TIME - 1), True), (0, False), (3 * burst(TIME - 1, 2), False)],
    ids=["the same", "nothing", "another"],
)
def test_signal_or_glitch(second, coherent):
    found = fit([noise() + 3 * burst(TIME - 1), noise(1) + second], arrival=1, iterations=300)
    assert found.log_coherence_odds * (1 if coherent else -1) > 1
