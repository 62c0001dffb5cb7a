"""The search for jumps."""

import numpy as np
import pytest

from semipsd.select.surface.jumps import likeliest_jump


def test_a_jump_is_found_beside_those_that_are_known(rng):
    x, known = rng.standard_normal(900) * np.repeat([1, 30, 3], 300), np.ones(900, bool)
    assert likeliest_jump(x, known, [300]) == pytest.approx(600, abs=3)
