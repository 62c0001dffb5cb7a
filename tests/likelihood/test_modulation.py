"""A modulation, against its dense matrix."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from semipsd.likelihood.modulation import Modulation


@pytest.mark.parametrize("n", [12, 13])
def test_a_modulation_and_its_transpose_are_the_dense_ones(rng, n):
    taps, level, x = np.r_[1, -0.6, 0.2, np.zeros(n - 3)], rng.uniform(1, 9, n), rng.random(n)
    modulation, whitener = Modulation(np.fft.rfft(taps), level), linalg.circulant(taps)
    dense = np.linalg.solve(whitener, whitener / level[:, None])
    for method, matrix in ((modulation.apply, dense), (modulation.adjoint, dense.T)):
        assert_allclose(np.fft.irfft(method(np.fft.rfft(x)), n), matrix @ x)
