"""The free bins of a pooled noise model."""

import numpy as np
import pytest

from semipsd.noise.pooled.model import Pooled
from semipsd_workflow.studies.direct import proper_model


def test_a_free_bin_is_inverse_gamma_and_leaves_the_rest_alone(rng):
    periodogram = np.where(np.arange(127) == 50, 1e4, 1.0)
    model = Pooled(proper_model("spline", 255), np.array([50]), np.ones(1), np.zeros(127))
    draws = model.start(periodogram, np.full(127, 20.0), rng).update(periodogram, 1, 2000)
    psds = model.psd(draws, 49, 52)
    assert np.mean(1e4 / psds[:, 1]) == pytest.approx(1, abs=0.02)
    assert np.var(1e4 / psds[:, 1]) == pytest.approx(1 / 20, rel=0.15)
    assert np.median(psds[:, ::2]) == pytest.approx(1, abs=0.2)
