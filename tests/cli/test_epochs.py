"""Epochs in files."""

import json

import numpy as np
import pandas as pd
import pytest
import soundfile
from numpy.testing import assert_allclose
from scipy import io

import semipsd
from semipsd.cli.run import main
from semipsd.core.seeds import stream
from semipsd.readers import records
from semipsd.readers.request import Request
from semipsd.readers.values import checks
from semipsd_workflow.simulate.processes import PROCESSES

X = PROCESSES["AR(1)"].simulate(40, 50, stream(1))
TIMES = np.arange(50) / 100
LONG = pd.DataFrame(
    {
        "trial": np.repeat([f"t{i}" for i in range(40)], 50),
        "time": np.tile(TIMES, 40),
        "v": X.ravel(),
    }
)
WIDE = pd.DataFrame(X.T).add_prefix("sweep ")
WRITERS = {
    "rows.npy": lambda path: np.save(path, X),
    "columns.npy": lambda path: np.save(path, X.T),
    "rows.txt": lambda path: np.savetxt(path, X),
    "columns.txt": lambda path: np.savetxt(path, X.T),
    "times.mat": lambda path: io.savemat(path, {"x": X, "t": TIMES}),
    "long.csv": lambda path: LONG.to_csv(path, index=False),
    "by time.csv": lambda path: LONG.sort_values("time", kind="stable").to_csv(path, index=False),
    "long.parquet": lambda path: LONG.rename(columns={"trial": "epoch"}).to_parquet(path),
    "wide.csv": lambda path: WIDE.assign(time=TIMES).to_csv(path, index=False),
}


def epochs_in(path, epoch_length=None, **options):
    found = records.read_records([(path, Request(**options))], epoch_length)
    return [np.concatenate([*each.blocks()]) for each in found]


def run(*arguments, out):
    short = ["--iterations", "900", "--thin", "3", "--chains", "1", "--seed", "1"]
    assert main([*map(str, arguments), *short, "--out", str(out)]) == 0
    return json.loads((out / "summary.json").read_text())


@pytest.mark.parametrize("name", WRITERS)
def test_every_layout(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert_allclose(epochs_in(tmp_path / name, epochs=True, sample_rate=100), X)


def test_doubts_are_not_settled_in_silence(tmp_path):
    np.save(path := tmp_path / "white.npy", white := stream(1).standard_normal((60, 40)))
    with pytest.raises(semipsd.InputError, match="60 epochs of 40 samples, or 40 of 60"):
        epochs_in(path, epochs=True, sample_rate=1)
    assert_allclose(epochs_in(path, epochs=True, sample_rate=1, epoch_by="columns"), white.T)
    WIDE.iloc[:, :3].to_csv(path := tmp_path / "three.csv", index=False)
    with pytest.raises(semipsd.InputError, match="--column, or give --epoch-by columns"):
        epochs_in(path, epochs=True, sample_rate=1)
    LONG.drop(columns="v").to_csv(path, index=False)
    with pytest.raises(semipsd.InputError, match="no column of values"):
        epochs_in(path, epochs=True)


@pytest.mark.parametrize("name", ["x.npy", "x.wav", "x.parquet"])
@pytest.mark.parametrize("stretch", [{}, {"start": 1, "duration": 12}])
def test_a_file_over_the_limit_comes_in_blocks(tmp_path, monkeypatch, name, stretch):
    x, path = X.ravel() / 100, tmp_path / name
    np.save(tmp_path / "x.npy", x)
    soundfile.write(tmp_path / "x.wav", x, 100, "DOUBLE")
    pd.DataFrame({"time": np.arange(x.size) / 100, "x": x}).to_parquet(tmp_path / "x.parquet")
    monkeypatch.setattr(checks, "MAX_SAMPLES", 1000)
    monkeypatch.setattr(records, "BLOCK", 500)
    assert_allclose(
        epochs_in(path, 0.64, sample_rate=100, **stretch), [x[100:1300] if stretch else x]
    )


def test_several_files_are_epochs_or_refused(tmp_path, capsys):
    paths = [tmp_path / f"{number}.csv" for number in range(6)]
    for path, a, b in zip(paths, X, X[6:], strict=False):
        pd.DataFrame({"time": TIMES, "a": a, "b": a + b}).to_csv(path, index=False)
    assert main(["psd", *map(str, paths), "--out", str(tmp_path)]) == 2
    assert "give --epochs or --epoch-length" in capsys.readouterr().err
    assert (
        run("psd", *paths, "--epochs", "--column", "a", out=tmp_path / "psd")["epochs"]["count"]
        == 6
    )
    both = run("csd", *paths, "--epochs", out=tmp_path / "csd")
    assert (both["channels"], both["epochs"]["count"]) == (["a", "b"], 6)


def test_reported_files(data, tmp_path, capsys):
    inputs = data.parent / "inputs"
    assert run("psd", inputs / "orbits.csv", out=tmp_path / "a")["samples"] == 900
    assert main(["psd", str(inputs / "epochs.npy"), "--sample-rate", "250", "--out", "-"]) == 2
    assert "give --epochs" in capsys.readouterr().err
    summary = run(
        "psd", inputs / "epochs.npy", "--sample-rate", 250, "--epochs", out=tmp_path / "b"
    )
    assert (summary["epochs"]["count"], summary["samples"]) == (40, 250)


def test_the_brains_trials_cohere_at_24_hz_and_not_at_8(data, tmp_path):
    run("csd", data / "channels/ecog_trials.mat", "--epochs", out=tmp_path)
    table = pd.read_csv(tmp_path / "csd_band.csv").set_index("frequency")
    assert table["coherence_1_2_lower"][24] > 0.25
    assert table["coherence_1_2_upper"][8] < 0.05
