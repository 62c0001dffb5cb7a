"""The parts of the model combine, and none switches another off."""

import numpy as np
import pytest
from scipy import signal

import semipsd
from semipsd.core.seeds import stream
from semipsd.select import spline

N, CENTRES, RADIUS = 4096, (0.08, 0.2, 0.35), 0.99
POLES = [[1, -2 * RADIUS * np.cos(2 * np.pi * centre), RADIUS**2] for centre in CENTRES]
INDEX = np.arange(N)
BURST = np.exp(-(((INDEX - 2000) / 12) ** 2)) * np.cos(0.9 * (INDEX - 2000))


def ringing(seed):
    """Three sharp resonances over white noise."""
    floor, *drives = stream(seed).standard_normal((4, N + 2000))
    pairs = zip(POLES, drives, strict=True)
    return (floor + sum(signal.lfilter([0.3], poles, drive) for poles, drive in pairs))[2000:]


def true_psd(frequency):
    gains = (signal.freqz([0.3], poles, frequency, fs=1)[1] for poles in POLES)
    return 2 + 2 * sum(np.abs(gain) ** 2 for gain in gains)


def test_a_signal_gaps_a_trend_and_resonances_are_each_recovered():
    trend, lost = 60 * (INDEX / N - 0.3) ** 2, (abs(INDEX - 3300) < 150) | (INDEX % 37 == 5)
    x = ringing(1) + trend + 8 * BURST
    fit = semipsd.reconstruct(np.where(lost, np.nan, x), BURST, detrend=2, seed=1)
    (noise,), long = fit.noise, abs(INDEX - 3300) < 150
    assert not fit.warnings

    assert fit.coefficients.std() < 0.6
    assert fit.coefficients.mean() == pytest.approx(8, abs=3 * fit.coefficients.std())
    assert np.std((noise.filled - x)[lost & ~long]) < 0.6 * ringing(1).std()
    assert noise.filled[long].mean() == pytest.approx(trend[long].mean(), abs=0.3)
    assert [line["frequency"] for line in noise.lines] == pytest.approx(CENTRES, abs=0.002)
    truth, (lower, upper) = true_psd(noise.frequency), noise.interval()
    assert np.abs(np.log(noise.median / truth)).mean() < 0.12
    assert np.mean((lower < truth) & (truth < upper)) > 0.8
    assert np.abs(np.log(noise.median / truth))[2:20].mean() < 0.5  # the trend has not leaked


@pytest.mark.slow
def test_resonant_noise_is_fitted_as_well_beside_a_signal_or_a_channel(monkeypatch):
    def errors(seed, *cases):
        x, other = ringing(seed), stream(seed, "other").standard_normal(N)
        options = {"iterations": 2400, "chains": 1, "seed": seed}
        fits = {
            "alone": lambda: semipsd.estimate_psd(x, **options),
            "signal": lambda: semipsd.reconstruct(x + 30 * BURST, BURST, **options).noise[0],
            "independent": lambda: semipsd.estimate_csd([x, other], **options).psd(0),
            "coherent": lambda: semipsd.estimate_csd([x, other + x / 8], **options).psd(0),
        }
        truth = true_psd(np.arange(1, N // 2) / N)
        return [np.abs(np.log(fits[case]().median / truth)).mean() for case in cases or fits]

    alone, *beside = np.mean([errors(seed) for seed in range(12)], axis=0)
    monkeypatch.setattr(spline, "find_resonances", lambda *data: [])
    control = np.mean([errors(seed, "signal") for seed in range(12)])
    print(f"alone {alone:.3f}; beside {np.round(beside / alone, 2)}; control {control / alone:.2f}")
    assert max(beside) < 1.1 * alone < control


def test_a_loud_signal_does_not_pass_for_a_resonance():
    ringdown = (INDEX > 500) * np.exp(-np.abs(INDEX - 500) / 100) * np.sin(INDEX)
    x = stream(1).standard_normal(N) + 100 * ringdown
    short = {"iterations": 600, "seed": 1}
    assert semipsd.reconstruct(x, ringdown, **short).noise[0].lines == []
    assert semipsd.estimate_psd(x, **short).lines  # the control
