"""Sums of sinusoids, against plain exponentials."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from semipsd.components.tones.sinusoids import Sinusoids, centred_times


@pytest.mark.parametrize("size", [49, 50])
def test_sinusoids_are_plain_exponentials(rng, size):
    frequencies, x = rng.uniform(0, 0.5, 3), rng.standard_normal(size)
    waves, amplitudes = Sinusoids(frequencies, size), np.array([1, 2j, 3 - 1j])
    plain = np.exp(2j * np.pi * np.outer(centred_times(size), frequencies))
    assert_allclose(waves.sum(amplitudes), (plain @ amplitudes).real, atol=1e-12)
    assert_allclose(waves.transform(x), x @ plain.conj(), atol=1e-12)
