import numpy as np
import pytest
from numpy.testing import assert_allclose

from semipsd.noise.surface.frames import Frames


@pytest.mark.parametrize("jumps", [[], [301, 700]])
def test_every_sample_counts_once(rng, jumps):
    frames, x = Frames(1001, 5, 0, 0.5, jumps), rng.standard_normal(1001)
    counts = np.outer(frames.time_weights(), frames.band_weights)
    assert counts.sum() == pytest.approx(1001 / 2)
    assert np.vdot(counts, frames.power(x, np.ones(1001))) == pytest.approx(x @ x / 2)
    assert_allclose(frames.filtered(x, np.ones(counts.shape)), x, atol=1e-9)


def test_the_edges_of_a_band_are_not_dim(rng):
    n, frames = 2**16, Frames(2**16, 9, 0.11, 0.3, [])
    inside = np.abs(np.fft.rfftfreq(n) - 0.205) < 0.095
    x = np.fft.irfft(np.fft.rfft(rng.standard_normal(n)) * inside)
    assert_allclose(frames.power(x, np.ones(n)).mean(axis=0), 1, atol=0.2)
