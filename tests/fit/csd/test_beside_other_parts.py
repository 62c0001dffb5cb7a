"""Channels that share a burst or a tone."""

import numpy as np
import pytest
from scipy.signal import lfilter

import semipsd
from semipsd.core.seeds import stream

N = 2048
TIME = np.arange(N)
LEVEL = np.where(np.abs(TIME - 500) < 40, 9.0, 1)
SHORT = {"iterations": 1200, "seed": 1}


def noises(level=1):
    return lfilter([1], [1, -0.7], level * stream(1).standard_normal((2, N)))


@pytest.mark.slow
def test_a_shared_burst_is_no_coherence():
    fit = semipsd.estimate_csd(noises(LEVEL).T, **SHORT)
    assert fit.coherence(0, 1).median.max() < 0.1
    assert all(fit.summary()["envelopes"].values())


@pytest.mark.slow
def test_true_coherence_survives_a_shared_burst():
    drive, own = noises(LEVEL)
    fit = semipsd.estimate_csd([drive, 2 * np.roll(drive, 3) + own], **SHORT)
    assert np.median(fit.transfer(0, 1).gain.median) == pytest.approx(2, abs=0.1)
    assert np.median(fit.coherence(0, 1).median) == pytest.approx(0.8, abs=0.08)
    assert fit.summary()["pairs"][0]["delay"] == pytest.approx(3, abs=0.05)
    assert not any("still follows" in text for text in fit.warnings)


@pytest.mark.parametrize("size", [30, 0.25, 0])
def test_a_tone_has_its_own_gain_and_phase(size):
    """The faint one could not be found without the other channel's."""
    first, second = noises()
    turn = 2 * np.pi * 700.3 / N * TIME
    fit = semipsd.estimate_csd(
        [first + 10 * np.cos(turn), second + size * np.cos(turn - 1)], **SHORT
    )
    assert [tone["channel"] for tone in fit.tones] == ["1", "2"][: 1 + bool(size)]
    transfer = fit.transfer(0, 1).median[699:701]
    assert transfer == pytest.approx([size / 10 * np.exp(-1j)] * 2, abs=0.015)
    power = fit.psd(0).median[690:710].sum() / N
    assert power == pytest.approx(50, rel=0.02)
    assert np.linalg.eigvalsh(fit.median).min() > 0
    own = fit.residual(0).median[699] / fit.psd(0).median[699]
    assert own == pytest.approx(1 - fit.coherence(0, 1).median[699], abs=0.02)
