"""Stamps that are rounded, written again, uneven, or at odds with the rate."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import io

import semipsd
from semipsd.core.seeds import stream
from semipsd.readers.files import read_series
from semipsd.readers.request import Request

N = 3000
X = stream(1).standard_normal(N)
ROWS = np.arange(N)
UNEVEN = stream(2).uniform(1, 9, N).cumsum()


@pytest.fixture
def read(tmp_path):
    def read(columns, **options):
        pd.DataFrame(columns).to_csv(tmp_path / "x.csv", index=False)
        return semipsd.read(tmp_path / "x.csv", **options)

    return read


@pytest.mark.parametrize("lost", [0, 0.05])
@pytest.mark.parametrize(
    ("name", "start", "step", "decimals", "rate"),
    [
        ("year", 1990.3, 1 / 730, 3, 730),
        ("year", 1950, 1 / 52, 2, 52),
        ("time (d)", 3, 1 / 72, 2, 1 / 1200),
        ("time (h)", 0, 1 / 60, 2, 1 / 60),
        ("time (min)", 0, 1 / 6, 1, 1 / 10),
        ("time (s)", 7, 1 / 800, 3, 800),
        ("time (s)", 0, 1 / 360, 3, 360),
    ],
)
def test_rounded_stamps_in_any_unit(read, name, start, step, decimals, rate, lost):
    kept = (stream(3).random(N) >= lost) & ((ROWS // 200 != 7) | (lost == 0))
    kept[[0, -1]] = True
    series = read({name: (start + step * ROWS[kept]).round(decimals), "v": X[kept]})
    assert series.sample_rate == pytest.approx(rate, rel=1e-9)
    assert_allclose(series.values, np.where(kept, X, np.nan))


def test_decimal_years_that_are_longer_in_leap_years(read):
    when = pd.date_range("2019-03-01", periods=N, freq="12h")
    years = when.year + (when.dayofyear - 1 + when.hour / 24) / (365 + when.is_leap_year)
    kept = ROWS % 500 != 250
    series = read({"year": np.round(years[kept], 3), "v": X[kept]})
    assert series.sample_rate == pytest.approx(730.5, abs=0.6)
    assert_allclose(series.values, np.where(kept, X, np.nan))


@pytest.mark.parametrize("seed", range(12))
def test_rows_that_are_lost_are_not_taken_for_rounding(read, seed):
    rng = stream(4, seed)
    period = (7, 13, 24, 60)[seed % 4]
    kept = rng.random(N) > rng.uniform(0.02, 0.45) if seed > 3 else ROWS % period != 3
    kept[[0, -1]] = True
    series = read({"time (s)": (ROWS[kept] / 100).round(2), "v": X[kept]})
    assert series.sample_rate == 100
    assert_allclose(series.values, np.where(kept, X, np.nan))


def test_the_rows_of_a_restart_stand(read):
    rows = np.r_[:1000, 900:2000, 1999:N]
    stale = np.r_[900:1000, 2099]
    values = X[rows] + np.isin(np.arange(rows.size), stale)
    series = read({"time": rows / 50, "v": values})
    assert_allclose(series.values, X)
    assert "101 rows, from line 902, were written again" in " ".join(series.notes)


def test_a_row_that_is_written_twice(read):
    rows = np.r_[:1000, 999:N]
    assert_allclose(read({"time": rows / 50, "v": X[rows]}).values, X)


@pytest.mark.parametrize(
    "rows",
    [
        np.r_[:100, :N],
        np.r_[:50, 51, 50, 52:N],
        np.r_[:500, 20, 501:N],
        np.r_[:N, 9:N],
        np.r_[:9, 8:N],
    ],
    ids=["trials", "a swap", "a wrong stamp", "two stations", "two values at one time"],
)
def test_other_steps_back_are_no_restart(read, rows):
    with pytest.raises(semipsd.InputError, match=r"a step back|a repeat"):
        read({"time": rows / 50, "v": stream(5).random(rows.size)})


@pytest.mark.parametrize("name", ["Age", "age (cal yr BP)", "Gas_age [ka]", "yrBP", "Age (Ma)"])
def test_ages_are_times(read, name):
    with pytest.raises(semipsd.InputError, match=r"uneven.*celerite2$"):
        read({"v": X, name: UNEVEN}, column="v", sample_rate=1)
    assert_allclose(read({"v": X, name: 10.0 * ROWS}).values, X)


def test_only_rows_that_are_nearly_even_may_be_taken_as_even(read):
    with pytest.raises(semipsd.InputError, match=r"uneven.*--time-column none"):
        read({"time": ROWS + stream(6).uniform(-0.4, 0.4, N), "v": X})


def test_a_rate_is_not_taken_in_silence_beside_what_may_be_times(read, tmp_path):
    columns = {"depth": stream(7).exponential(size=N).cumsum(), "v": X}
    assert "depth, whose steps are uneven" in read(columns, column="v", sample_rate=1).warnings[0]
    assert not read(columns, column="v", sample_rate=1, time_column="none").warnings
    np.savez(path := tmp_path / "x.npz", age=UNEVEN, v=X)
    assert "age, whose steps are uneven" in semipsd.read(path, sample_rate=1).warnings[0]
    np.savez(path, t=ROWS / 7, v=X)
    assert "times in t, whose step is 0.142857" in semipsd.read(path, sample_rate=3).notes[-1]


@pytest.mark.parametrize("rate", [None, 50])
@pytest.mark.parametrize("is_turned", [False, True])
@pytest.mark.parametrize("kind", ["npy", "mat", "txt"])
def test_a_matrix_of_epochs_with_its_times(tmp_path, kind, is_turned, rate):
    epochs = X.reshape(-1, 500)
    matrix = np.vstack([ROWS[:500] / 50, epochs])
    write = {"npy": np.save, "txt": np.savetxt, "mat": lambda path, x: io.savemat(path, {"x": x})}
    write[kind](path := tmp_path / f"x.{kind}", matrix.T if is_turned else matrix)
    parts = [part for _, part in read_series(path, Request(rate, epochs=True)).each()]
    assert {part.sample_rate for part in parts} == {50}
    assert_array_equal([part.values for part in parts], epochs)


def test_complex_samples_are_refused_plainly(tmp_path):
    z = X + 1j * X[::-1]
    np.savez(tmp_path / "x.npz", t=ROWS, x=z)
    np.save(tmp_path / "x.npy", np.c_[ROWS, z])
    np.savetxt(tmp_path / "x.txt", z)
    io.savemat(tmp_path / "x.mat", {"x": z, "fs": 1})
    pd.DataFrame({"t": ROWS, "z": z}).to_csv(tmp_path / "x.csv", index=False)
    for x in (*tmp_path.iterdir(), z, pd.Series(z), pd.DataFrame({"t": ROWS, "z": z})):
        with pytest.raises(semipsd.InputError, match=r"complex.*scipy\.signal\.welch"):
            semipsd.read(x, sample_rate=1)
