"""Series as they come: with gaps."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import semipsd
from gappy import AR, INDEX, LOST, RED, WHITE, N, error, fit
from semipsd_workflow.simulate.noise import ar_psd


@pytest.mark.slow
@pytest.mark.parametrize(("model", "segments"), [("spline", 1), ("spline", 2), ("bernstein", 1)])
def test_gaps_are_drawn_and_filled(model, segments):
    found = fit(np.ma.array(RED, mask=LOST), model=model, segments=segments)
    whole = fit(RED, model=model, segments=segments)
    truth = ar_psd(AR, found.frequency)
    assert error(found, truth) < 1.5 * error(whole, truth)
    assert_array_equal(found.filled[~LOST], RED[~LOST])
    alone = LOST & (abs(INDEX - 300) > 30)
    straight = np.interp(INDEX, INDEX[~LOST], RED[~LOST])
    assert np.std((found.filled - RED)[alone]) < 0.9 * np.std((straight - RED)[alone])
    assert f"{LOST.sum()} of 1,024 samples" in str(found)
    assert "missing" in found.plot().axes[0].get_title("right")


def test_missing_ends_are_trimmed():
    found = fit(np.r_[[np.nan] * 5, WHITE, np.nan])
    assert (found.summary()["start"], found.summary()["samples"]) == (5, N)
    assert "6 missing samples at the ends" in str(found)


def test_a_signal_beside_a_gap_and_inside_one():
    burst = np.exp(-(((INDEX - 500) / 9) ** 2)) * np.cos(INDEX)
    options = {"iterations": 1500, "chains": 1, "seed": 1}
    found = semipsd.reconstruct(np.where(LOST, np.nan, WHITE + 9 * burst), burst, **options)
    size = 1 / np.linalg.norm(burst[~LOST])
    assert found.coefficients.mean() == pytest.approx(9, abs=3 * size)
    assert found.coefficients.std() == pytest.approx(size, 0.3)
    with pytest.raises(semipsd.InputError, match="inside a gap"):
        semipsd.reconstruct(np.where(LOST, np.nan, WHITE), np.roll(burst, -200), **options)


def test_co2_has_its_yearly_lines(data):
    series = semipsd.read(data / "gaps/co2_daily.csv", start=1.5e9, duration=5e8)
    found = fit(series, detrend=2, iterations=900)
    cycles = np.array([line["frequency"] for line in found.lines]) * 365.25 * 86400
    assert all(np.abs(cycles - harmonic).min() < 0.05 for harmonic in (1, 2))
