"""Files as people really have them."""

import gzip
import tracemalloc

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat, wavfile

from semipsd import InputError
from semipsd.core.seeds import stream
from semipsd.readers.curves import read_curve
from semipsd.readers.files import read_series
from semipsd.readers.request import Request
from semipsd.readers.sheet import read_sheet
from semipsd.readers.waveforms import read_basis

X = np.round(stream(1).standard_normal(80), 4)
T = np.arange(80) / 10
STAMPS = pd.date_range("2024-01-12 23:59:58", periods=80, freq="100ms")


def table(header="time,strain", row="{t:.1f},{x:.4f}", times=T):
    rows = [row.format(t=t, x=x, i=i) for i, (t, x) in enumerate(zip(times, X, strict=True))]
    return "\n".join([header, *rows] if header else rows) + "\n"


def read(tmp_path, content, **request):
    path = tmp_path / "input.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_series(path, Request(**request))


@pytest.mark.parametrize(
    ("origin", "form"), [(0, "{t:.4f}"), (0, "{t:g}"), (1126259446, "{t:.6f}"), (1126259446, "{t}")]
)
def test_rounded_times_are_fine(tmp_path, origin, form):
    assert (
        read(tmp_path, table(row=form + ",{x}", times=origin + np.arange(80) / 4096)).sample_rate
        == 4096
    )


def test_durations_are_rounded(tmp_path):
    assert_array_equal(read(tmp_path, table(), start=0.3, duration=5.1).values, X[3:54])
    assert read(tmp_path, table("x", "{x}"), sample_rate=10, duration=5.1).values.size == 51


def test_faults_outside_the_stretch_do_no_harm(tmp_path):
    text = table(times=T + (T > 0.45)).replace(f",{X[70]:.4f}", ",NaN")
    assert_array_equal(read(tmp_path, text, start=2, duration=5).values, X[10:60])


@pytest.mark.parametrize(
    ("content", "asked", "message"),
    [
        (table(times=T + (T > 3.95)), {"gaps": "refuse"}, "a gap at line 42"),
        (table().replace("\n4.0,", "\n3.9,"), {}, "a repeat at line 42"),
        (table().replace("\n4.0,", "\n4.03,"), {}, "an uneven step at line 42"),
        (table().replace(f"{X[5]:.4f}", "oops"), {}, "line 7 has 'oops'"),
        (table().replace(f"{X[0]:.4f}", "oops"), {}, "line 2 has 'oops'"),
        (
            table().replace(f"{X[5]:.4f}", ""),
            {"duration": 4, "gaps": "refuse"},
            "NaNs from 0.5 to 0.6.*starts at 0.6",
        ),
        (table("time,a,b", "{t},{x},{x}"), {}, "'a', 'b'.*--column"),
        (table().replace("\n0.0,", "\n#DIV/0!,"), {}, "line 2 has '#DIV/0!'"),
        (table().replace("\n0.0,", "\n,"), {}, "line 2 has no time"),
        (table("x", "{x}").replace("x\n", "x\nabout 1.5\n"), {"sample_rate": 1}, "line 2"),
        (table("t;n", "{i};1.{i:03}").replace("1.000", "999"), {}, "decimals or thousands"),
        (table("date,n", "{i},{x}"), {}, "name their unit"),
        (table(), {"column": "h"}, "no column 'h'"),
        (table("x", "{x}"), {}, "--sample-rate"),
        (table("n", '"1,{i:03}"'), {"sample_rate": 1}, "decimals or thousands"),
        (table(row='{t},"1,{i:03}"'), {}, "decimals or thousands"),
        (table(), {"sample_rate": 20}, "20 Hz.*10 Hz"),
        (table(), {"start": 99}, "99.*0.*7.9"),
        (table(), {"start": 4, "duration": 5}, "ends at 9.*0 to 8"),
        ("", {}, "no data"),
        ("time,strain\n", {}, "no column of numbers"),
        (bytes(range(256)) * 9, {}, "not text"),
        (gzip.compress(table().encode())[:-30], {}, "cut off"),
        (b"PK\x03\x04", {}, "cut off"),
        (table(row="{t:.1f},"), {}, "the column strain is empty"),
        (table(row="{t:.1f},{x} V"), {}, "line 2 has '.* V', which is not a number"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_errors_name_the_file_and_the_cause(tmp_path, content, asked, message):
    with pytest.raises(InputError, match=message) as caught:
        read(tmp_path, content, **asked)
    assert "input.csv" in str(caught.value)


def write_gwpy(path, **options):
    with h5py.File(path, "w", **options) as file:
        file.create_dataset("X1:TEST", data=X).attrs.update(x0=0.0, dx=0.1)


WRITERS = {
    "a.npy": lambda path: np.save(path, X),
    "b.npy": lambda path: np.save(path, np.column_stack([T, X])),
    "a.parquet": lambda path: pd.DataFrame({"time": T, "x": X}).to_parquet(path),
    "b.parquet": lambda path: pd.DataFrame({"x": X}, STAMPS).to_parquet(path),
    "a.wav": lambda path: wavfile.write(path, 10, X),
    "a.hdf5": write_gwpy,
    "b.hdf5": lambda path: write_gwpy(path, userblock_size=1024),
    "a.npz": lambda path: np.savez(path, x=X, fs=10),
    "a.mat": lambda path: savemat(path, {"run": {"x": X[:, None]}, "t": T, "label": "mine"}),
    "a.xlsx": lambda path: pd.DataFrame({"when": STAMPS, "x": X}).to_excel(path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_binary_formats_whole_and_cut_off(tmp_path, name):
    path, request = tmp_path / name, Request(sample_rate=10, start=1, duration=5)
    WRITERS[name](path)
    if name != "a.npy":
        assert read_series(path, Request()).sample_rate == 10
    assert_array_equal(read_series(path, request).values, X[10:60])
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match=f"{name}.*cut off"):
        read_series(path, request)


def test_npy_is_never_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}] * 50))
    with pytest.raises(InputError, match="never unpickled"):
        read_series(tmp_path / "a.npy", Request(sample_rate=1))


def test_a_long_file_is_not_read_whole(tmp_path):
    path, rate = tmp_path / "long.hdf5", 16384
    with h5py.File(path, "w") as file:
        strain = file.create_dataset(
            "strain/Strain", (4096 * rate,), float, chunks=(rate,), fillvalue=np.nan
        )
        strain.attrs.update(Xstart=1000, Xspacing=1 / rate)
        strain[2000 * rate : 2010 * rate] = stream(1).standard_normal(10 * rate)
    tracemalloc.start()
    assert read_series(path, Request(start=3001, duration=8)).values.size == 8 * rate
    with pytest.raises(InputError, match="over the limit"):
        read_series(path, Request())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6
    with pytest.raises(InputError, match=r"NaNs from 2996 to 3000.*starts at 3000"):
        read_series(path, Request(start=2996, duration=8, gaps="refuse"))


@pytest.mark.parametrize("extension", ["gwf", "txt.gz"])
def test_gwoscs_formats_agree(data, tmp_path, extension):
    stem, request = (
        data / "gwosc/H-H1_GWOSC_4KHZ_R1-1126259447-32",
        Request(start=1126259456.4, duration=8),
    )
    one, other = (read_series(f"{stem}.{each}", request) for each in ("hdf5", extension))
    assert_array_equal(other.values, one.values)
    assert (other.sample_rate, other.start, other.detector) == (4096, one.start, "H1")
    cut = tmp_path / f"cut.{extension}"
    cut.write_bytes(stem.with_suffix(f".{extension}").read_bytes()[:200_000])
    with pytest.raises(InputError, match=rf"cut\.{extension}.*cut off"):
        read_series(cut, request)


def test_curves_and_bases_share_the_reader(tmp_path):
    path = tmp_path / "curve.txt"
    path.write_bytes("Design\r\nHz;ASD\r\n10;2,0D-21\r\n20;1,0D-21\r\n".encode("utf-16"))
    assert_allclose(read_curve(path, amplitude=True), [[10, 20], [4e-42, 1e-42]])
    with pytest.raises(InputError, match="other kind"):
        read_curve(path)
    path.write_text(table("time (ms),strain", "{t:.0f},{x:.4f}", 1000 * T))
    assert (read_basis(path).sample_rate, read_basis(path).vectors.tolist()) == (10, [X.tolist()])


def test_sample_sheet(tmp_path):
    (tmp_path / "é.csv").touch()
    sheet = tmp_path / "sheet.csv"
    sheet.write_bytes(
        'Runs\r\n\r\nName; FILE ;Start;Model;Remarks\r\n"a/b";é.csv;1,5;Spline;"x\ny"\r\n'.encode(
            "cp1252"
        )
    )
    ((key, [row]),) = read_sheet(sheet).items()
    assert key.startswith("a_b-")
    assert row == {"name": "a/b", "file": str(tmp_path / "é.csv"), "start": 1.5, "model": "spline"}
    for text, message in {
        "name,file\na,é.csv\na,é.csv": "line 3.*twice",
        "name,file\na,gone.csv": "line 2.*gone.csv",
        "name,file,strat\na,é.csv,1": "strat",
        "name,file,segments\na,é.csv,0": "line 2.*segments",
    }.items():
        sheet.write_text(text)
        with pytest.raises(InputError, match=message):
            read_sheet(sheet)
