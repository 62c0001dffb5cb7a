"""The time axis: each way to state it gives the right rate, or a refusal that names the way out."""

# ruff: noqa: E501

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import semipsd
from semipsd import InputError
from semipsd.core.seeds import stream

N, DAY, YEAR = 120, 86_400, 365.25 * 86_400
X, I = np.round(stream(1).standard_normal(N), 4), np.arange(N)  # noqa: E741


def table(header, *columns, delimiter=","):
    rows = [delimiter.join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *rows] if header else rows) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "input").write_text(text, "utf-8")
        return semipsd.read(tmp_path / "input", **options)

    return read


def dates(start, step, form="%Y-%m-%d %H:%M:%S", **options):
    return pd.date_range(start, periods=N, freq=step, **options).strftime(form)


MONTHS = 1950 + I // 12, 1 + I % 12
DAYS = pd.date_range("2020-02-01", periods=N)
JITTER = stream(2).uniform(-0.02, 0.02, N)
# The file, the options, the rate, and what a note must say.
CASES = {
    "a row of units": (table("Time,A\n(ms),(V)\n", I / 100, X), {}, 1e5, "100 kHz, from the column Time in ms"),
    "plain units": (table("x-axis,1,2\nsecond,Volt,Volt", I / 1e6, X, -X), {"column": 1}, 1e6, "x-axis"),
    "units alone": (table("(us) (V)", 2 * I, X, delimiter=" "), {}, 5e5, "µs"),
    "a unit among spaces": (table("t (ms) U (V)", 2 * I, X, delimiter=" "), {}, 500, "ms"),
    "a unit in a comment": (table("# time in ms, then volts", 2 * I, X, delimiter=" "), {}, 500, "ms"),
    "wide brackets": (table("Time（ms）,x", 2 * I, X), {}, 500, "in ms"),
    "hours": (table("Time (hr),x", I / 2, X), {}, 1 / 1800, "hours"),
    "BJD": (table("Time (BJD - 2457000),x", I / 2, X), {}, 2 / DAY, "days"),
    "a multiple": (table("t [10 ns],x", I, X), {}, 1e8, "10 ns"),
    "camel case": (table("elapsedMillis,x", 4 * I, X), {}, 250, "ms"),
    "of day": (table("time_of_day,x", 2 * I, X), {}, 0.5, "seconds were assumed"),
    "no unit": (table("timestamp,x", 81e6 + 4000 * I, X), {}, 1 / 4000, "--time-unit"),
    "a given unit": (table("timestamp,x", 81e6 + 4000 * I, X), {"time_unit": "us"}, 250, "µs"),
    "an overruled unit": (table("t (s),x", 4 * I, X), {"time_unit": "ms"}, 250, "ms"),
    "epoch ms": (table("time,x", 1_700_000_000_000 + 4 * I, X), {}, 250, "1970"),
    "epoch ns": (table("time,x", 17 * 10**17 + 10**7 * I, X), {}, 100, "1970"),
    "minutes and seconds": (table("Time,x", dates("2020-01-01 00:59:55", "100ms", "%M:%S.%f"), X), {}, 10, "starts again"),
    "hours and minutes": (table("Time,x", dates("2020-01-01 23:00", "min", "%H:%M"), X), {}, 1 / 60, "--time-unit s"),
    "said to be minutes": (table("Time,x", dates("2020", "s", "%M:%S"), X), {"time_unit": "s"}, 1, "Time"),
    "noon": (table("Time,x", dates("2020-01-01 11:59", "s", "%I:%M:%S %p"), X), {}, 1, "Time"),
    "a counter": (table("X,CH1,Start,\nSequence,Volt,1e-6", I, X), {"sample_rate": 1e6}, 1e6, "--sample-rate"),
    "a counter called time": (table("time,x", I + 7, X), {"sample_rate": 50}, 50, "--sample-rate"),
    "row numbers, then times": (table("", I, I / 8, X), {}, 8, "column 2"),
    "a chosen column": (table("a,b,x", I / 2, I / 8, X), {"time_column": "b", "column": "x"}, 8, "b"),
    "R's row names": (table('"time" "x"', [f'"{i + 5}"' for i in I], I / 256, X, delimiter=" "), {}, 256, "time"),
    "R without quotes": (table("time x", I + 1, I / 256, X, delimiter=" "), {}, 256, "time"),
    "jitter": (table("t (s),x", (I + JITTER * (I % (N - 1) > 0)) / 100, X), {}, 100, "stray"),
    "wander": (table("t (s),x", (I + 0.2 * np.sin(np.pi * I / (N - 1))) / 100, X), {}, 100, "stray"),
    "bursts": (table("t (s),x", I // 8 * 8 / 250, X), {"sample_rate": 250}, 250, "bursts"),
    "ignored times": (table("time,x", I**2, X), {"sample_rate": 3, "time_column": "none"}, 3, "--sample-rate"),
    "year and month": (table("Year Mo x", *MONTHS, X, delimiter=" "), {}, 12, "12 per year"),
    "the same, unnamed": (table("", *MONTHS, X), {}, 12, "12 per year"),
    "year, month and day": (table("YY,MM,DD,x", DAYS.year, DAYS.month, DAYS.day, X), {}, 1 / DAY, "1 day"),
    "dates as digits": (table("date,x", DAYS.strftime("%Y%m%d"), X), {}, 1 / DAY, "1 day"),
    "months as digits": (table("date,x", 100 * MONTHS[0] + MONTHS[1], X), {}, 12 / YEAR, "1 month"),
    "falling": (table("date,x", DAYS[::-1].strftime("%F"), X[::-1]), {}, 1 / DAY, "last to first"),
    "autumn": (table("time,x", dates("2021-11-05", "h", tz="America/Denver"), X), {}, 1 / 3600, "daylight"),
    "spring": (table("time,x", dates("2021-03-27", "30min", tz="Europe/Paris"), X), {}, 1 / 1800, "daylight"),
    "a logger": (
        table('"TOA5","a","b","c"\n"TIMESTAMP","RECORD","Ux"\n"TS","RN","m/s"\n"","","Smp"', dates("2022", "2s"), I + 900, X),
        {}, 0.5, "TIMESTAMP",
    ),
    "an empty first column": (
        table("Version\t2\nDelta_X\t0.1\t\nX_Value\tVolts\tComment", [""] * N, X, delimiter="\t"),
        {"sample_rate": 10}, 10, "--sample-rate",
    ),
    "facts beside the data": (table("", ["Length"] + [""] * (N - 1), [N] + [""] * (N - 1), I / 4, X), {}, 4, "column 3"),
    "one row": (table("", *X[:, None]), {"sample_rate": 2}, 2, "along the rows"),
    "two rows": (table("", ["t (ms)", "x"], *zip(I, X, strict=True)), {}, 1000, "ms"),
    "six to a row": (table(f"{N} samples", *X.reshape(-1, 6).T), {"sample_rate": 2}, 2, "6 to each"),
    "said to be so": (table("", *X.reshape(-1, 3).T), {"sample_rate": 2, "column": "all"}, 2, "3 to each"),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_the_rate_and_where_it_came_from(read, case):
    text, options, rate, note = CASES[case]
    series = read(text, **options)
    assert_array_equal(series.values, X)
    assert series.sample_rate == pytest.approx(rate, 1e-9)
    assert note in " ".join(series.notes)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table("Time (ticks),x", I, X), {}, "'ticks'.*--time-unit"),
        (table("Time,x\nfurlongs,V", I / 2, X), {}, "'furlongs'.*--time-unit"),
        (table("time,x", np.r_[np.inf, I[1:]], X), {}, "line 2 has an infinite time"),
        (table("time,x", [f"{i} ms" for i in I], X), {}, "line 2 has '0 ms'"),
        (table("t,x", 2457000 + I / 48, X), {}, "Julian.*--time-unit"),
        (table("X,CH1\nSequence,Volt", I, X), {}, "counts.*--sample-rate"),
        (table("time,x", I / 4, X), {"sample_rate": 4000}, "--time-unit.*--time-column none"),
        (table("time,x", I / 4, X), {"column": 1}, "holds the times"),
        (table("time,x", I / 4, X), {"time_unit": "m"}, "unit of time"),
        (table("", np.cumsum(stream(3).exponential(size=N)), X), {}, "uneven.*LombScargle"),
        (table("time,x", np.r_[I[:60], 59 + 1.1 * I[1:61]], X), {}, "step changes"),
        (table("time,x", np.r_[I[:-1], 1e9], X), {}, "leap past the limit.*line 121"),
        (table("time,x", np.r_[I[:96], I[96:] + 40] // 8 / 8, X), {"sample_rate": 64}, "repeat"),
        (table("", *X.reshape(-1, 3).T), {"sample_rate": 1}, "--epochs"),
        (table("Frequency (Hz),PSD", I + 1, X**2), {}, "spectrum"),
        (table("", I + 1, 1e-40 / (I + 1) ** 4), {}, "spectrum"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_refusals_name_the_way_out(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("times", "options"),
    [(I / 8, {}), (I, {"sample_rate": 8}), (DAYS.strftime("%F"), {}), (dates("2001", "ME"), {})],
)
def test_absent_rows_are_missing_samples(read, times, options):
    kept = (I % 7 != 3) & (abs(I - 50) > 10)
    series = read(table("time,x", np.array(times)[kept], X[kept]), **options)
    assert_array_equal(series.values, np.where(kept, X, np.nan))


def test_most_rows_may_be_absent(read):
    series = read(table("time,x", np.r_[I[:60], I[60:] + 200], X))
    assert_array_equal(series.values, np.r_[X[:60], np.full(200, np.nan), X[60:]])


def test_a_stretch_may_begin_and_end_in_a_gap(read):
    kept = (abs(I - 20) > 3) & (abs(I - 80) > 3)
    series = read(table("time,x", I[kept] / 4, X[kept]), start=5, duration=15)
    assert series.start == 5
    assert_array_equal(series.values, np.where(kept, X, np.nan)[20:80])


def test_a_single_columns_empty_cells_are_missing(read):
    cells = np.where(I == 9, "", np.where(I == 30, '""', X.astype(str)))
    values = read(table("x", cells) + "\n\n", sample_rate=1).values
    assert_array_equal(values, np.where(np.isin(I, [9, 30]), np.nan, X))
    assert_array_equal(read(table("x", X).replace("\n", "\n\n"), sample_rate=1).values, X)


UNITS = {"s": 1, "sec": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9, "min": 60, "hr": 3600}
UNITS |= {"days": DAY, "MJD": DAY, "milliseconds": 1e-3, "ticks": 0.37, "m": 60}
STYLES = ["time ({u}){d}x", "t[{u}]{d}x", "Time/{u}{d}x", "Time{d}x\n{u}{d}V", "X{d}x\n({u}){d}(V)"]


@pytest.mark.slow
@settings(max_examples=300)
@given(
    st.floats(-3, 3),
    st.sampled_from([0, -40.5, 1234]),
    st.sampled_from([*UNITS]),
    st.sampled_from(STYLES),
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from(["{:.12g}", "{:.9e}", "{}"]),
    st.sampled_from(["", "# made today\n", "Run 5\n\n", "Gain{d}2\n"]),
    st.sampled_from(["plain", "falling", "gappy", "decimal commas"]),
)
def test_the_right_rate_or_a_refusal(
    tmp_path_factory, log_step, offset, unit, style, delimiter, form, title, layout
):
    step, kept = 10**log_step, I[I % 9 != 4] if layout == "gappy" else I
    kept = kept[::-1] if layout == "falling" else kept
    times = [form.format(float(step * (offset + i))) for i in kept]
    text = table((title + style).format(u=unit, d=delimiter), times, X[kept], delimiter=delimiter)
    path = tmp_path_factory.getbasetemp() / "random.txt"
    commas = layout == "decimal commas" and delimiter != ","
    path.write_text(text.replace(".", ",") if commas else text, "utf-8")
    try:
        series = semipsd.read(path)
    except InputError as error:
        assert unit in ("ticks", "m") or "decimals or thousands" in str(error)
    else:
        assert series.sample_rate == pytest.approx(1 / (step * UNITS[unit]), 1e-6)
        assert_array_equal(series.values[kept], X[kept])


def test_a_parquet_files_index_is_its_time(tmp_path):
    pd.DataFrame({"x": X}, 100 + I / 256).to_parquet(tmp_path / "a")
    series = semipsd.read(tmp_path / "a")
    assert (series.sample_rate, series.start, series.values.tolist()) == (256, 100, X.tolist())


def test_an_hdf5_files_unit_is_converted_or_refused(tmp_path):
    def read(**attributes):
        with h5py.File(tmp_path / "a", "w") as file:
            file.create_dataset("x", data=X).attrs.update(x0=4, dx=2, **attributes)
        return semipsd.read(tmp_path / "a")

    assert (read(xunit="ms").sample_rate, read(xunit="ms").start) == (500, 0.004)
    for unit, message in {"Hz": "spectrum", "m": "--time-unit"}.items():
        with pytest.raises(InputError, match=message):
            read(xunit=unit)


@pytest.mark.parametrize(
    ("index", "options", "rate"),
    [
        (DAYS.strftime("%F"), {}, 1 / DAY),
        (DAYS.date, {}, 1 / DAY),
        (pd.period_range("2001-01", periods=N, freq="M"), {}, 12 / YEAR),
        (pd.to_timedelta(I, "ms"), {}, 1000),
        (pd.Index(2.0 * I, name="time_ms"), {}, 500),
        (2.0 * I, {"time_unit": "h"}, 1 / 7200),
        (5 * I, {}, 0.2),
        (5 * I, {"sample_rate": 3}, 3),
        ([f"row {i}" for i in I], {"sample_rate": 3}, 3),
        (I, {}, 1),
    ],
)
def test_a_pandas_index(index, options, rate):
    series = semipsd.read(pd.Series(X, index), **options)
    assert_array_equal(series.values, X)
    assert series.sample_rate == pytest.approx(rate, 1e-9)
    assert "--" not in " ".join(series.notes)


def test_a_data_frame_is_a_table():
    frame = pd.DataFrame({"when": DAYS, "site": "a", "x": X, "y": -X})
    assert_array_equal(semipsd.read(frame, column="y").values, -X)
    with pytest.raises(InputError, match=r"'x', 'y'.*semipsd.read's column"):
        semipsd.estimate_psd(frame)


def test_an_assumed_rate_is_said():
    assert "give sample_rate" in semipsd.read(X).notes[0]
