"""What one release stores, every later one opens."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import semipsd
from semipsd.io import parquet
from semipsd.io.files import replacing
from semipsd.seeds import stream

pytestmark = pytest.mark.filterwarnings("ignore::semipsd.FitWarning")
STORED = Path(__file__).with_name("stored")
X = stream(1).standard_normal(256)
SHORT = {"iterations": 150, "chains": 1, "seed": 1}
RESULTS = {
    "bernstein": lambda: semipsd.estimate_psd(X[:64], model="bernstein", **SHORT),
    "segments": lambda: semipsd.estimate_psd(X[:128], 8, segments=2, taper=1, **SHORT),
    "reconstruction": lambda: semipsd.reconstruct(
        X, None, 512, catalogue="standin", pcs=2, arrival=0.25, window=0.01, prior="shrink", **SHORT
    ),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_round_trip(tmp_path, kind):
    fit = RESULTS[kind]()
    fit.save(tmp_path / "new folder" / "fit.parquet")
    again = semipsd.load(tmp_path / "new folder" / "fit.parquet")
    assert json.dumps(again.summary()) == json.dumps(fit.summary())
    assert again.to_dataframe().equals(fit.to_dataframe())


@pytest.mark.parametrize("kind", RESULTS)
@pytest.mark.parametrize("version", range(1, parquet.FORMAT_VERSION + 1))
def test_files_of_every_version_open(version, kind):
    fit = semipsd.load(STORED / f"v{version}" / f"{kind}.parquet")
    expected = json.loads((STORED / f"v{version}" / "medians.json").read_text())[kind]
    assert_allclose(np.ravel(fit.median)[::8], expected, 1e-6, 1e-12)
    assert fit.summary()["seed"] == 1


def test_refusals(tmp_path, monkeypatch):
    path, fit = tmp_path / "fit.parquet", RESULTS["bernstein"]()
    with monkeypatch.context() as patch:
        patch.setattr(parquet, "FORMAT_VERSION", 99)
        fit.save(path)
    with pytest.raises(semipsd.InputError, match=r"version 99.*Upgrade"):
        semipsd.load(path)
    pd.DataFrame({"a": [1]}).to_parquet(path)
    with pytest.raises(semipsd.InputError, match="not written by semipsd"):
        semipsd.load(path)
    fit.save(path)
    whole = path.read_bytes()
    for damaged in (whole[:-50], whole[:500] + b"\0" * 8 + whole[508:]):
        path.write_bytes(damaged)
        with pytest.raises(semipsd.InputError, match=r"fit\.parquet.*corrupt"):
            semipsd.load(path)


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(semipsd.InputError, match="No space left"), replacing(path) as temporary:
        temporary.write_text("half")
        raise OSError(28, "full")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
