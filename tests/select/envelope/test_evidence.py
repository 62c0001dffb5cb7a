"""Whether a level changes."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import signal

from semipsd.select.envelope import evidence
from semipsd.select.envelope.whitening import prediction_filter


def test_the_filter_is_the_autoregression_whatever_the_level(rng):
    level = np.where(np.arange(4000) % 1000 < 10, 300.0, 1)
    x = signal.lfilter([1], [1, -1.2, 0.5], level * rng.standard_normal(4000))
    assert_allclose(
        prediction_filter(x + 7, (np.arange(4000) > 40) / level**2), [1, -1.2, 0.5], atol=0.02
    )


def test_a_change_of_level_is_seen_and_a_glitch_is_none(rng):
    def share(level):
        noises = level * rng.standard_normal((100, 1000))
        calm = (evidence.without_glitches(each, np.ones(1000, bool)) for each in noises)
        return np.mean([evidence.level_changes(*each) for each in calm])

    assert share(1) < 0.03
    assert share(np.where(np.abs(np.arange(1000) - 600) < 10, 50, 1)) < 0.03
    assert share(np.linspace(1, 2, 1000)) > 0.95
