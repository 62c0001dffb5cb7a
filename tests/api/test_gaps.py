"""Series as they come: with gaps, fill values, spikes, trends and steep spectra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import semipsd
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.fit.conditioning.trend import Degrees, polynomial_degrees
from semipsd.readers.values.disguise import suspicions
from semipsd.simulate.noise import ar_noise, ar_psd

pytestmark = pytest.mark.filterwarnings("ignore::semipsd.FitWarning")
N, AR = 1024, [1.5, -0.75]
INDEX, WHITE, RED = np.arange(N), stream(1).standard_normal(N), ar_noise(AR, N, stream(1))[0]
LOST = (stream(2).random(N) < 0.15) & (INDEX % (N - 1) > 0) | (abs(INDEX - 300) < 25)


def fit(x, **options):
    return semipsd.estimate_psd(x, **{"iterations": 3000, "chains": 1, "seed": 1} | options)


def error(found, truth):
    return np.abs(np.log(found.median / truth)).mean()


def said(found):
    return " ".join(text for text in found.warnings if "converged" not in text)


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
def test_gaps_in_disguise_are_named_and_cured(x, option, message):
    assert message in said(fit(x, iterations=300))
    assert "--missing" not in said(fit(x, iterations=300, missing="none"))
    cured = fit(x, missing=option)
    assert error(cured, 2) < 0.15
    assert said(cured) == ""


@pytest.mark.parametrize("mean", [0.005, 0.05, 0.3, 2])
def test_sparse_counts_are_data(mean):
    assert "missing" not in said(fit(stream(3).poisson(mean, N), iterations=300))


@pytest.mark.parametrize("size", [12, 1e4, 1e9])
def test_the_gate_cuts_a_spike_of_any_size(size):
    x = WHITE + size * (INDEX == 700)
    assert "--gate" in said(fit(x, iterations=300))
    gated = fit(x, gate=True)
    assert error(gated, 2) < 0.1
    assert (gated.summary()["missing"], said(gated)) == (1, "")


def test_the_gate_leaves_clean_data_alone(data):
    strain = semipsd.read(data / "gwosc/V-V1_GWOSC_4KHZ_R1-1187008867-32.hdf5", duration=8)
    for x in (np.loadtxt(data / "series/sunspots.txt") ** 2, WHITE.cumsum(), strain):
        assert "Nothing needed a gate" in str(fit(x, gate=True, iterations=60))


def test_a_random_walk_does_not_leak_and_has_no_trend():
    found, unpadded = fit(WHITE.cumsum()), fit(WHITE.cumsum(), taper=0)
    truth = 0.5 / np.sin(np.pi * found.frequency) ** 2
    assert error(found, truth) < 0.5 * error(unpadded, truth)
    assert said(found) == ""


def test_the_drift_of_very_steep_noise_is_fitted(monkeypatch):
    x = stream(3).standard_normal(16 * N).cumsum().cumsum()[-N:]

    def excess(found):
        truth = 2 / (2 * np.sin(np.pi * found.frequency)) ** 4
        return np.log(found.median / truth)[1:16].mean()

    found = fit(x)
    assert abs(excess(found)) < 0.7
    assert "drifts by itself" in str(found)
    assert said(found) == ""
    monkeypatch.setattr(
        "semipsd.fit.conditioning.condition.polynomial_degrees", lambda values: Degrees(0, 0)
    )
    assert excess(fit(x)) > 3


@pytest.mark.parametrize("cycles", [2, 2.3, 3, 5])
def test_a_slow_cycle_is_no_drift(cycles):
    assert polynomial_degrees(WHITE + 20 * np.sin(2 * np.pi * cycles * INDEX / N)).drift == 0


@pytest.mark.parametrize(("degree", "option"), [(1, "linear"), (2, 2)])
def test_a_trend_is_named_and_fitted(degree, option):
    x = WHITE + 40 * np.linspace(-1, 1, N) ** degree
    assert f"--detrend {option}" in said(fit(x, iterations=300))
    found = fit(x, detrend=option)
    assert error(found, 2) < 0.1
    assert said(found) == ""
    assert_allclose(fit(WHITE, detrend=option).median, found.median, 0.2)


def test_a_trends_uncertainty_reaches_the_band():
    """Subtracting a polynomial takes the lowest frequencies' power with it. Fitting it does not."""

    def lowest(walks, **options):
        return np.mean([np.log(fit(walk, **options).interval()[1][0]) for walk in walks])

    walks, time = WHITE.reshape(4, 256).cumsum(axis=1), np.arange(256)
    subtracted = [walk - np.polynomial.Legendre.fit(time, walk, 8)(time) for walk in walks]
    assert lowest(walks, detrend=8) > lowest(subtracted) + 1


def test_co2_has_its_yearly_lines(data):
    series = semipsd.read(data / "gaps/co2_daily.csv", start=1.5e9, duration=5e8)
    found = fit(series, detrend=2, iterations=900)
    cycles = np.array([line["frequency"] for line in found.lines]) * 365.25 * 86400
    assert all(np.abs(cycles - harmonic).min() < 0.05 for harmonic in (1, 2))


def test_a_smooth_series_is_not_taken_for_a_straight_fill():
    x = stream(1).standard_normal(40_000).cumsum().cumsum()[-2048:]
    assert not suspicions(Series(x, 1.0))
    rough = stream(1).standard_normal(2048)
    rough[500:700] = np.linspace(rough[500], rough[699], 200)
    assert "straight line" in suspicions(Series(rough, 1.0))[0]
