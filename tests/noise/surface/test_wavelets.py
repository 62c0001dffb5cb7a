import numpy as np
from numpy.testing import assert_allclose

from semipsd.noise.surface.basis import Wavelets
from semipsd.noise.surface.prior import CHANCES


def test_they_are_orthonormal_and_a_line_with_a_step_takes_three(rng):
    x, weights = np.linspace(0, 1, 40), rng.uniform(0.5, 2, 40)
    values = Wavelets.on(x, weights, 5, "natural", [0.3]).values
    assert_allclose(values.T @ (weights[:, None] * values), np.eye(34), atol=1e-9)
    assert np.count_nonzero(np.abs((x + (x > 0.3)) * weights @ values) > 1e-9) == 3


def test_each_trends_variances_are_a_distribution():
    assert_allclose(CHANCES.sum(axis=1), 1)
    assert CHANCES.min() >= 0
