"""R-hat and the effective sample sizes."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from numpy.testing import assert_allclose

from semipsd.kernels.diagnostics import diagnose


@pytest.mark.parametrize(("chains", "draws"), [(2, 400), (4, 101), (2, 9)])
def test_they_are_arvizs(rng, chains, draws):
    noise = rng.standard_normal((3, chains, draws))
    values = np.array(
        [
            noise[0],
            noise[1].cumsum(axis=1),
            noise[2].round(),
            noise[0] * np.arange(1, chains + 1)[:, None] - 99,
        ]
    )
    expected = [array_stats.rhat(values), array_stats.ess(values, method="bulk")]
    tail = array_stats.ess(values, method="tail", prob=(0.05, 0.95))
    assert_allclose(diagnose(values)[:2], expected, 1e-3)
    if draws % 2 == 0:  # otherwise ArviZ's quantiles count the middle draw
        assert_allclose(diagnose(values)[2], tail, 1e-9)


@pytest.mark.parametrize("outlier", [1e30, -1e308, np.inf])
def test_an_outlier_counts_only_by_its_rank(rng, outlier):
    values = rng.standard_normal((1, 2, 200)).cumsum(axis=2).repeat(2, axis=0)
    values[:, 0, 0] = np.sign(outlier) * 1e3, outlier
    mild, extreme = np.transpose(diagnose(values))
    assert_allclose(extreme, mild)


def test_a_nan_is_no_convergence(rng):
    values = rng.standard_normal((2, 2, 200))
    values[0, 1, 7] = np.nan
    assert np.isnan(diagnose(values)).tolist() == [[True, False]] * 3
