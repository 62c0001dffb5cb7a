"""What one release stores, every later one opens."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import semipsd
from semipsd.core.files import replacing
from semipsd.core.seeds import stream
from semipsd.store import parquet
from stored.make import told

STORED = Path(__file__).parents[1] / "stored"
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


def without(tree, keys):
    if isinstance(tree, dict):
        return {key: without(value, keys) for key, value in tree.items() if key not in keys}
    return [without(item, keys) for item in tree] if isinstance(tree, list) else tree


def assert_kept(now, then, where):
    """All that was said then is said now. More may be."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_kept(now[key], value, f"{where}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for one, other in zip(now, then, strict=True):
            assert_kept(one, other, where)
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-6, abs=1e-10, nan_ok=True), where
    else:
        assert now == then, where


@pytest.mark.parametrize(
    "path", sorted(STORED.glob("v*/*.parquet")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_files_of_every_version_say_what_they_said(path, tmp_path):
    then = json.loads(path.with_name("told.json").read_text())[path.stem]
    if path.parent.name == "v1":  # it judged convergence at four frequencies, and gave other advice
        then = without(
            then,
            {"r_hat", "ess_bulk", "ess_tail", "worst_frequency", "unsettled_share", "warnings"},
        )
    if path.parent.name == "v2":  # it had no transients to advise
        old = "the gate does not catch it, so choose a stretch without it"
        then = json.loads(
            json.dumps(then).replace(old, "fit it with --transients (transients=True)")
        )
    semipsd.load(path).save(tmp_path / "again.parquet")
    for fit in map(semipsd.load, (path, tmp_path / "again.parquet")):
        now = told(fit)
        if path.stem == "glide":  # its average is unconverged, which was not said then
            said = now["summary"]["warnings"]
            said.remove(next(each for each in said if "converged for the average PSD" in each))
        assert_kept(now, then, path.stem)
    with pytest.raises(AssertionError):
        assert_kept(told(fit), then | {"curves": {"median": then["curves"]["lower"]}}, "control")


def test_every_version_has_its_files():
    found = {path.parent.name for path in STORED.glob("v*/*.parquet")}
    assert found == {f"v{version + 1}" for version in range(parquet.FORMAT_VERSION)}


def test_a_record_that_breaks_the_schema_is_refused(tmp_path):
    RESULTS["bernstein"]().save(tmp_path / "fit.parquet")
    tree, _ = parquet.read_tree(tmp_path / "fit.parquet")
    tree["fields"]["spectrum"]["fields"]["n"] = "many"
    parquet.write_tree(tmp_path / "fit.parquet", tree)
    with pytest.raises(semipsd.InputError, match=r"damaged.*spectrum's n"):
        semipsd.load(tmp_path / "fit.parquet")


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


@pytest.mark.parametrize("path", sorted(STORED.glob("v3/*.parquet")), ids=lambda path: path.stem)
def test_a_result_that_has_been_used_can_go_to_another_process(path):
    text = str(result := semipsd.load(path))
    assert str(pickle.loads(pickle.dumps(result))) == text


def test_a_new_process_knows_every_kind_of_record():
    code = "import sys, semipsd; print(len([*map(semipsd.load, sys.argv[1:])]))"
    paths = [*STORED.glob("v*/*.parquet")]
    assert int(subprocess.check_output([sys.executable, "-c", code, *paths])) == len(paths)
