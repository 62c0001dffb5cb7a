"""Fill values and runs that stand for missing samples."""

import numpy as np
import pytest

from conftest import allowing
from gappy import INDEX, LOST, WHITE, N, error, fit, said
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.readers.values.disguise import suspicions


@pytest.mark.slow
@pytest.mark.parametrize(
    ("x", "option", "message"),
    [
        (np.where(INDEX % 300 == 7, -999, WHITE), -999, "--missing -999"),
        (np.where(LOST, -99.99, WHITE).astype(np.float32), -99.99, "--missing -99.99"),
        (np.where(LOST, -1, WHITE + 9), [-1], "--missing -1"),
        (np.where(abs(INDEX - 500) < 90, 0, WHITE), "runs", "zero from 411"),
        (np.where(abs(INDEX - 500) < 90, WHITE[410], WHITE), "runs", "held"),
        (np.interp(INDEX, np.r_[:400, 600:N], WHITE[np.r_[:400, 600:N]]), "runs", "straight"),
    ],
    ids=["few", "single precision", "minus one", "zero", "held", "straight"],
)
@allowing("fitted as data", "level changes with time", "spike", "step")
def test_gaps_in_disguise_are_named_and_cured(x, option, message):
    assert message in said(fit(x, iterations=300))
    assert "--missing" not in said(fit(x, iterations=300, missing="none"))
    cured = fit(x, missing=option)
    assert error(cured, 2) < 0.15
    assert said(cured) == ""


@pytest.mark.parametrize("mean", [0.005, 0.05, 0.3, 2])
def test_sparse_counts_are_data(mean):
    assert "missing" not in said(fit(stream(3).poisson(mean, N), iterations=300))


def test_a_smooth_series_is_not_taken_for_a_straight_fill():
    x = stream(1).standard_normal(40_000).cumsum().cumsum()[-2048:]
    assert not suspicions(Series(x, 1.0))
    rough = stream(1).standard_normal(2048)
    rough[500:700] = np.linspace(rough[500], rough[699], 200)
    assert "straight line" in suspicions(Series(rough, 1.0))[0]
