"""The likelihood of two coupled channels under envelopes, against dense matrices in time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from dense import SAMPLES, coupled_channels
from semipsd.likelihood.gaussian import Gaussian


@pytest.mark.parametrize("modulated", [(), (0,), (1,), (0, 1)])
def test_the_gain_of_a_change_is_that_of_the_dense_precision(rng, modulated):
    likelihood, x, precision = coupled_channels(rng, modulated)
    change = rng.standard_normal(x.size) / 10
    expected = (x @ precision @ x - (x - change) @ precision @ (x - change)) / 2
    gaussian = Gaussian(likelihood, (0, 1))
    coefficients = np.fft.rfft(change.reshape(2, SAMPLES))
    assert gaussian.gain(coefficients) == pytest.approx(expected)

    pull = gaussian.adjoint(SAMPLES * gaussian.weights * gaussian.innovations)
    assert_allclose(np.fft.irfft(pull, SAMPLES).ravel(), precision @ x, atol=1e-9)

    for j, row in enumerate(coefficients):
        likelihood.subtract(j, row)
    after = Gaussian(likelihood, (0, 1))
    assert_allclose(after.innovations, gaussian.innovations - gaussian.apply(coefficients))


def test_without_envelopes_the_precision_is_circulant_in_blocks(rng):
    likelihood, _, precision = coupled_channels(rng, ())
    lags = np.fft.irfft(Gaussian(likelihood, (0, 1)).precision(np.ones(2)), SAMPLES)
    assert_allclose(np.block([[*map(linalg.circulant, row)] for row in lags]), precision, atol=1e-9)


def test_a_copy_changes_alone(rng):
    likelihood, _, _ = coupled_channels(rng, (1,))
    before = likelihood.noise(1).copy()
    other = likelihood.copy()
    other.subtract(0, np.ones(SAMPLES // 2 + 1))
    other.modulate(1, None)
    assert np.array_equal(likelihood.noise(1), before)
    assert not np.allclose(other.noise(1), before)
