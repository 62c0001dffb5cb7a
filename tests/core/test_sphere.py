import numpy as np
import pytest

from semipsd.core import sphere


def test_a_thin_ring_keeps_its_area_and_its_draws(rng):
    """A ring with a standard deviation of 1.5° has 90% within ±2.47° of its middle."""
    draws = np.column_stack([rng.uniform(0, 2 * np.pi, 1000), rng.normal(0, np.radians(1.5), 1000)])
    cells = sphere.lattice()
    probabilities = sphere.cell_probabilities(draws, cells)
    inside = sphere.credible_levels(probabilities) <= 0.9
    assert probabilities.sum() == pytest.approx(1)
    assert inside.mean() * sphere.SQUARE_DEGREES == pytest.approx(360 * 4.93, rel=0.15)
    truth = np.exp(-((cells[:, 1] / np.radians(1.5)) ** 2) / 2)
    assert truth[inside].sum() / truth.sum() == pytest.approx(0.9, abs=0.04)
