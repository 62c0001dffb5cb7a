"""The sequential sampler, where the evidence is known."""

import numpy as np
import pytest
from scipy import stats

from semipsd.core.sequential import temper

WIDTH = 1e-3


def test_a_needle_in_a_normal_prior(rng):
    def log_weights(x):
        return stats.norm.logpdf(1, x, WIDTH)

    def move(particles, power):
        precision = 1 + power / WIDTH**2
        x = rng.normal(power / WIDTH**2 / precision, precision**-0.5, particles.size)
        return x, log_weights(x)

    start = rng.standard_normal(2000)
    found = temper(start, log_weights(start), move, rng)
    assert found.log_evidence == pytest.approx(stats.norm.logpdf(1), abs=0.2)
    assert found.particles.std() == pytest.approx(WIDTH, rel=0.15)


def test_impossible_particles_count_for_nothing(rng):
    start = np.arange(100.0)
    found = temper(start, np.where(start < 10, 0, -np.inf), None, rng)
    assert found.log_evidence == pytest.approx(np.log(0.1))
    assert found.particles.max() == 9
