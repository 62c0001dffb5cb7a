import numpy as np
import pytest
from scipy import signal, stats

from semipsd.core.periodogram import Periodogram
from semipsd.fit.shape.scan import scan


@pytest.mark.parametrize("epochs", [1, 20])
def test_the_scans_p_value_is_valid_only_if_it_allows_for_the_window(epochs, rng):
    hann = signal.get_window("hann", 256) / np.sqrt(96)
    rejected = {1.94: 0, 1.0: 0}  # The second is the control.
    for _ in range(300):
        power = np.abs(np.fft.rfft(hann * rng.standard_normal((epochs, 256)))[:, 2:-2]) ** 2
        ones = np.ones(power.shape[1])
        for correlation in rejected:
            data = Periodogram(ones.cumsum(), power.mean(axis=0), epochs * ones, correlation)
            windows = scan(data, ones, ones.size)
            rejected[correlation] += any(window.p_value < 0.05 for window in windows[:5])
    assert stats.binom.sf(rejected[1.94] - 1, 300, 0.05) > 0.01
    assert stats.binom.sf(rejected[1.0] - 1, 300, 0.05) < 1e-6
