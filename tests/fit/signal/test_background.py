"""A signal against the data's own noise, and against glitches."""

import numpy as np
import pytest

import semipsd
from bursts import TIME, burst, fit, noise
from conftest import allowing
from semipsd.fit.signal.verdicts import Means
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
def test_a_glitch_scores_in_the_background_as_it_would_at_the_event(monkeypatch):
    """It looks like the signal, in one detector. A plain matched filter would rank it first."""
    signal = 2.5 * burst(TIME - 1)
    network = [noise() + signal + 7 * burst(TIME - 1.29), noise(1) + signal]
    assert sum(network) @ burst(TIME - 1.29) > sum(network) @ burst(TIME - 1)
    options = {"window": 0.03, "iterations": 600, "taper": 0.1, "transients": True}

    def statistics(arrival, background):
        found = fit(network, arrival=arrival, background=background, **options)
        return signal_posterior(found).statistics

    slid = Means.slid
    lags = []
    monkeypatch.setattr(Means, "slid", lambda *given: lags.append(given[1][0]) or slid(*given))
    event, *others = statistics(1, 6)
    assert min(abs(lag - 0.29) for lag in lags) < 0.03
    assert event > max(others) + 5
    assert max(others) == pytest.approx(statistics(1.29, 1)[0], abs=3)


@pytest.mark.slow
def test_a_background_with_no_model():
    network = [noise(j) + 3 * burst(TIME - 1) for j in range(2)]
    options = {"arrival": 1, "window": 0.1, "iterations": 300, "taper": 0.1, "background": 3}
    found = fit(network, None, **options)
    event, *others = signal_posterior(found).statistics
    assert event == found.log_coherence_odds > 3 > 0 > max(others)
