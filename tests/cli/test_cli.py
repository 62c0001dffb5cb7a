"""The command line, on made-up files and on real strain."""

import json
import subprocess
import sys

import h5py
import lal
import lalsimulation
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import semipsd
from semipsd.cli import main
from semipsd.core.seeds import stream

H1, L1 = (f"gwosc/{site}_LOSC_4_V2-1126259446-32.hdf5" for site in ("H-H1", "L-L1"))
ON_SOURCE = ["--start", 1126259456.4, "--duration", 8, "--seed", 1]


def run(*arguments, out):
    assert main([*map(str, arguments), "--out", str(out)]) == 0
    return json.loads((out / "summary.json").read_text())


@pytest.fixture
def white(tmp_path):
    np.save(tmp_path / "x.npy", stream(1).standard_normal(1001))
    return ["psd", tmp_path / "x.npy", "--sample-rate", 100, "--iterations", 300, "--seed", 1]


def test_the_files_agree_with_each_other(white, tmp_path, capsys):
    out = tmp_path / "out"
    run(*white, "--asd", "--fmin", 10, out=out)
    assert capsys.readouterr().out.splitlines()[-1].startswith(f"Wrote to {out}: asd.txt")
    fit, (frequency, psd) = semipsd.load(out / "posterior.parquet"), np.loadtxt(out / "psd.txt").T
    assert (frequency[1:-1].tolist(), psd[1:-1].tolist()) == (
        fit.frequency.tolist(),
        fit.median.tolist(),
    )
    assert (frequency[0] <= 10, frequency[-1]) == (True, 50)
    assert_allclose(np.loadtxt(out / "asd.txt")[:, 1] ** 2, psd)

    series = lal.CreateREAL8FrequencySeries("psd", 0, 0, 100 / 1001, lal.DimensionlessUnit, 501)
    lalsimulation.SimNoisePSDFromFile(series, 10, str(out / "asd.txt"))
    assert_allclose(series.data.data[101:500], fit.median[:-1], 1e-9)


def test_results_are_replaced_only_on_request(white, tmp_path, capsys):
    out = tmp_path / "out"
    assert len(run(*white, "--segments", 3, out=out)["segments"]) == 3
    (out / "notes.txt").write_text("mine")
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    for extra, message in (
        ([], "--force"),
        (["--force", "--fmax", 80], "80 Hz, above the Nyquist frequency, 50"),
    ):
        assert main([*map(str, white + extra), "--out", str(out)]) == 2
        assert message in capsys.readouterr().err
        assert {path.name: path.read_bytes() for path in out.iterdir()} == before
    run(*white, "--force", out=out)
    assert "psd_segment003.txt" in before
    assert {path.name for path in out.glob("*.txt")} == {"notes.txt", "psd.txt"}


def test_sunspots_show_their_cycle(data, tmp_path, capsys):
    counts = np.loadtxt(data / "series/sunspots.txt") ** 2
    pd.DataFrame({"Year": np.arange(1700, 1989), "Sunspots": counts}).to_csv(
        tmp_path / "s.csv", index=False
    )
    summary = run("psd", tmp_path / "s.csv", "--seed", 1, out=tmp_path / "out")
    assert 10 < 1 / summary["peak_frequency"] < 12
    assert "cycles per year" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(("file", "published"), [(H1, 0.0853), (L1, 0.1085)])
def test_the_defaults_beat_the_published_psds(data, tmp_path, file, published):
    summary = run("psd", data / file, *ON_SOURCE, out=tmp_path)
    scorer = [sys.executable, data.parent / "tools/score_psd.py", data / file, tmp_path / "psd.txt"]
    score = json.loads(subprocess.check_output([*scorer, "--start", "1126259456.4"]))
    assert score["held_out"] >= published
    assert 0.95 < score["variance"] < 1.05
    assert score["ks_p"] > 0.01
    assert score["over_5"] <= 1
    assert (summary["fmin"], summary["taper"], summary["warnings"]) == (20, 0.4, [])


@pytest.mark.slow
def test_the_glitch_is_reported_and_gated(data, tmp_path):
    def fit(name, start, *extra):
        arguments = [
            "--start",
            start,
            "--duration",
            8,
            "--fmax",
            1000,
            "--iterations",
            3000,
            "--seed",
            1,
        ]
        summary = run(
            "psd",
            data / "gwosc/L-L1_GWOSC_4KHZ_R1-1187008867-32.hdf5",
            *arguments,
            *extra,
            out=tmp_path / name,
        )
        return " ".join(summary["warnings"]), np.log(np.loadtxt(tmp_path / name / "psd.txt")[:, 1])

    clean, glitch, gated = (
        fit("clean", 1187008869),
        fit("glitch", 1187008877, "--no-transients"),
        fit("gated", 1187008877, "--gate"),
    )
    assert "transient at 1187008881.3" in glitch[0]
    assert "transient" not in gated[0] + clean[0]
    assert np.abs(gated[1] - clean[1]).mean() < 0.1 < 1 < np.abs(glitch[1] - clean[1]).mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "peak", "snr"), [(H1, 1126259462.4236, 18.7), (L1, 1126259462.4165, 13.4)]
)
def test_gw150914(data, tmp_path, file, peak, snr):
    with h5py.File(data / "gwosc/GW150914_4_template.hdf5") as template:
        plus, cross = template["template"][:, 30_000:70_000]
    time = (np.arange(30_000, 70_000) - 65_471) / 4096
    pd.DataFrame({"time": time, "plus": plus, "cross": cross}).to_csv(
        tmp_path / "basis.csv", index=False
    )
    signal = ["--basis", tmp_path / "basis.csv", "--arrival", 1126259462.4, "--window", 0.1]
    summary = run(
        "reconstruct", data / file, *ON_SOURCE, *signal, "--iterations", 3000, out=tmp_path / "out"
    )
    assert summary["arrival_time"]["median"] == pytest.approx(peak, abs=0.002)
    assert summary["snr"]["median"] == pytest.approx(snr, 0.15)
