"""A signal against the data's own noise, and against glitches."""

import numpy as np
import pytest

import semipsd
from bursts import TIME, burst, fit, noise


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
