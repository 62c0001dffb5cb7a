"""A signal against the data's own noise, and against glitches."""

import numpy as np
import pytest

import semipsd
from bursts import TIME, burst, fit, noise
from conftest import allowing
from semipsd.results.views import signal_posterior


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


@pytest.mark.slow
@allowing("unrelated transients")
def test_a_glitch_scores_in_the_background_as_it_would_at_the_event():
    """It is far louder than the signal, and a plain matched filter would rank it first."""
    glitch = 60 * np.exp(-(((TIME - 1.25) / 0.006) ** 2)) * np.cos(2 * np.pi * 70 * (TIME - 1.25))
    network = [noise() + 2.5 * burst(TIME - 1) + glitch, noise(1) + 2.5 * burst(TIME - 1)]
    options = {"window": 0.03, "iterations": 600, "taper": 0.1, "background": 6}

    def statistics(arrival, transients):
        found = fit(network, arrival=arrival, transients=transients, **options)
        return signal_posterior(found).statistics

    event, *others = statistics(1, True)
    assert event > max(others) + 5
    assert statistics(1.25, True)[0] < event - 5
    event, *others = statistics(1, False)  # the control
    assert event < max(others)


@pytest.mark.slow
def test_a_background_with_no_model():
    network = [noise(j) + 3 * burst(TIME - 1) for j in range(2)]
    options = {"arrival": 1, "window": 0.1, "iterations": 300, "taper": 0.1, "background": 3}
    found = fit(network, None, **options)
    event, *others = signal_posterior(found).statistics
    assert event == found.log_coherence_odds > 3 > 0 > max(others)
