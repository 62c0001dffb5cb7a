"""The whole graph in miniature, and what the config may and may not say."""

import base64
import json
import re
import shutil
import tomllib
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import semipsd
from conftest import QUICK, ROOT, copy_of_checkout, overlay, snakemake, unavailable
from semipsd.core.seeds import stream
from semipsd_workflow.paper.plan import Plan

miniature_only = pytest.mark.xdist_group("miniature")
HOSTILE = "=1+1 $\\x$ <script>alert(1)</script> `touch pwned` {x} é"


@pytest.fixture(scope="module")
def miniature(tmp_path_factory):
    """Run from a copy of the workflow, so that tests may change its sources."""
    folder = copy_of_checkout(tmp_path_factory.mktemp("miniature") / 'it\'s a "checkout" é')
    return folder, snakemake(folder, *QUICK, root=folder)


def planned(folder, *arguments):
    """How many jobs of each rule a run would do."""
    text = snakemake(folder, "--dry-run", *QUICK, *arguments, root=folder)
    return {
        rule: int(count)
        for rule, count in re.findall(r"^(\w+) +(\d+)$", text, re.M)
        if rule not in ("all", "total")
    }


@pytest.mark.slow
@miniature_only
def test_every_figure_and_table_is_made_once(miniature):
    folder, printed = miniature
    results = folder / "results/quick"
    for extension in ("pdf", "png"):
        names = sorted(path.name[:5] for path in results.glob(f"figures/*.{extension}"))
        assert names == [f"fig{number:02}" for number in range(1, 16)]
    checks = pd.read_csv(results / "checks.csv")
    assert list(checks) == ["figure", "quantity", "value", "low", "high", "ok"]
    for quantity in ("log_error", "match", "jump"):
        assert set(checks[checks["quantity"].str.match(quantity)]["ok"]) == {True}
    assert set(pd.read_csv(results / "unit_roots.csv")["test"]) == {
        "ADF",
        "Phillips-Perron",
        "KPSS",
    }
    assert set(pd.read_csv(results / "diagnostics.csv")["ess_bulk"].notna()) == {True}
    assert "catalogue=abdikamalov" in printed.splitlines()[-1]
    record = json.loads((results / "provenance.json").read_text())
    assert (record["config"]["sampler"]["iterations"], record["versions"]["numpy"]) == (
        3000,
        np.__version__,
    )
    assert planned(folder) == {}


@pytest.mark.slow
@miniature_only
def test_a_change_reruns_only_what_depends_on_it(miniature):
    folder, _ = miniature
    jobs = planned(folder, "--config", "experiments={n512: {sampler: {k_max: 60}}}")
    assert jobs == dict.fromkeys(
        ["fit_noise", "summarise", "fig15", "checks", "diagnostics", "pages"], 1
    )
    for source, chains_too in (
        ("semipsd/plots/style.py", False),
        ("semipsd_workflow/paper/figures.py", False),
        ("semipsd/noise/bernstein/moves.py", True),
    ):
        path = folder / "workflow" / source
        original = path.read_text()
        path.write_text(f"{original}# changed\n")
        jobs = planned(folder)
        path.write_text(original)
        assert "fig02" in jobs
        assert ("fit_noise" in jobs, "fit_signal" in jobs, "simulate" in jobs) == (
            chains_too,
            chains_too,
            False,
        )


@pytest.mark.slow
@miniature_only
def test_one_seed_gives_the_same_bytes(miniature, tmp_path):
    """Elsewhere, later, on one core, and without the warm server."""
    results = miniature[0] / "results/quick"
    snakemake(tmp_path, "fig03", *QUICK, cores=1)
    again = tmp_path / "results/quick"
    files = [*again.glob("figures/*"), *again.glob("summaries/*/*"), *again.glob("chains/*/*")]
    assert {path.suffix for path in files} == {".pdf", ".png", ".parquet"}
    for path in files:
        assert path.read_bytes() == (results / path.relative_to(again)).read_bytes(), path.name


@pytest.mark.slow
@miniature_only
def test_the_report(miniature):
    folder, _ = miniature
    snakemake(folder, *QUICK, "--report", "report.html", root=folder)
    page = (folder / "report.html").read_text()
    assert all(f"fig{number:02}" in page for number in range(1, 16))
    assert "closes in on the true" in page


@pytest.mark.slow
@miniature_only
def test_bad_input_keeps_earlier_results_and_a_new_catalogue_no_stale_ones(miniature):
    folder = Path(shutil.copytree(miniature[0], miniature[0].with_name("copy")))
    figures, catalogue = folder / "results/quick/figures", folder / 'my "wave\'s" é'
    catalogue.mkdir()
    time = np.arange(-400, 400) / 4096
    for index in range(27):
        wave = stream(index).standard_normal(800) * np.exp(-((time / 0.004) ** 2))
        np.savetxt(catalogue / f"w{index}.txt", np.column_stack([time, wave]))
    (catalogue / "w27.txt").write_text("unreadable")
    for setting, message in {
        f"catalogue={catalogue}": "w27.txt",
        "experiments={aligo: {signal: {pcs: 100}}}": "experiments.aligo.signal: pcs is 100",
        "experiments={aligo: {signal: {waveform: B7}}}": "no waveform 'B7'",
        "sed=2": "unknown key 'sed'. Did you mean 'seed'?",
    }.items():
        printed = snakemake(folder, *QUICK, "--config", setting, root=folder, ok=False)
        assert message in printed.splitlines()[-1]
        assert "Traceback" not in printed
        assert len(list(figures.iterdir())) == 30

    (catalogue / "w27.txt").unlink()
    snakemake(folder, "fig03", *QUICK, "--config", f"catalogue={catalogue}", root=folder)
    assert {int(path.name[3:5]) for path in figures.iterdir()} == {1, 2, 3, 10, 11, 14, 15}


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("sampler.iteration", 5, "sampler: unknown key 'iteration'. Did you mean 'iterations'"),
        ("sampler.burn_in", 200_000, "sampler: burn_in"),
        ("seed", "one", "key seed"),
        ("experiments.n128.segments", 8, "experiments.n128: segments = 8"),
        ("experiments.n128.noise", "red_129", "unknown noise"),
        ("experiments.$(ls)", {"noise": "red"}, "not a name"),
        ("noises.red.ar", [1.1], "noises.red.*not stationary"),
        ("noises.red.fmin", 3, "does not apply"),
        ("figures.fig03.experiments", ["n128"], "needs a signal"),
    ],
)
def test_a_bad_config_names_its_key(path, value, message):
    config = place = yaml.safe_load((ROOT / "config.yaml").read_text())
    *parents, key = path.split(".")
    for parent in parents:
        place = place[parent]
    place[key] = value
    with pytest.raises(semipsd.InputError, match=message):
        Plan(config, yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_text()))


@pytest.mark.slow
def test_a_new_experiment_its_replicates_and_a_study_take_only_config(tmp_path):
    others = ("arrival", "source", "changes", "remainder", "significance")
    arguments = overlay(
        tmp_path,
        noises={"mine": {"kind": "ar", "n": 128, "ar": [0.3, 0.2]}},
        experiments={"mine": {"noise": "mine", "replicates": 2}},
        studies={"astrophysics": dict.fromkeys(others, 0) | {"shrinkage": 1}},
    )
    printed = snakemake(tmp_path, "results/replicates/mine.csv", "astrophysics", *arguments)
    assert pd.read_csv(tmp_path / "results/replicates/mine.csv")["log_error"].nunique() == 2
    assert "stand-in" in pd.read_csv(tmp_path / "results/studies/shrinkage.csv")["catalogue"][0]
    assert "Left out" in printed
    assert re.search(r"^\d of 3 checks hold", printed, re.M)


@pytest.mark.slow
def test_a_sample_sheet_whose_names_stay_text(tmp_path):
    time = np.arange(512) / 64
    burst = np.exp(-((time - 4) ** 2) * 20) * np.sin(60 * (time - 4))
    pd.DataFrame({"t": time, "x": stream(1).standard_normal(512) + 9 * burst}).to_csv(
        tmp_path / "a {b}.csv"
    )
    pd.DataFrame({"t": time - 4, "x": burst}).to_csv(tmp_path / "basis.csv", index=False)
    others = stream(2).standard_normal((2, 512))
    pd.DataFrame({"t": time, "y": others[0], "z": others[1]}).to_csv(tmp_path / "b.csv")
    rows = [
        {"name": HOSTILE, "file": "a {b}.csv", "segments": 2, "model": "bernstein"},
        {"name": "burst", "file": "a {b}.csv", "basis": "basis.csv", "arrival": 4},
        {"name": "both", "file": "a {b}.csv", "csd": "yes"},
        {"name": "both", "file": "b.csv", "csd": "yes"},
    ]
    pd.DataFrame(rows).to_csv(tmp_path / "sheet.csv", index=False)
    arguments = overlay(tmp_path, samples="sheet.csv", analysis={"iterations": 600})
    snakemake(tmp_path, *arguments)
    table = pd.read_csv(tmp_path / "results/analyses/summary.csv")
    assert table["name"].tolist() == [f"'{HOSTILE}"] * 2 + ["burst"] + ["both"] * 3
    assert table["channels"][3:].tolist() == ["a {b} and y", "a {b} and z", "y and z"]
    assert table["snr"][2] == pytest.approx(9 * np.linalg.norm(burst), 0.2)
    assert not list(tmp_path.rglob("pwned"))

    snakemake(tmp_path, *arguments, "--report", "report.html")
    report = (tmp_path / "report.html").read_text()
    pages = b"".join(
        map(base64.b64decode, re.findall(r"text/html[^,]*base64,([\w+/=]+)", report))
    ).decode()
    assert "&lt;script&gt;alert" in pages
    assert "<script>alert" not in report + pages


@pytest.mark.slow
@pytest.mark.parametrize(
    ("profile", "resource"),
    [("slurm", "slurm_account=ligo.dev"), ("htcondor", "classad_AcctGroup=ligo.dev")],
)
def test_profiles_bundle_jobs_and_take_the_account_from_the_environment(
    tmp_path, monkeypatch, profile, resource
):
    if not find_spec(f"snakemake_executor_plugin_{profile}"):
        unavailable(f"the {profile} extra is not installed")
    monkeypatch.setenv("SEMIPSD_ACCOUNT", "ligo.dev")
    printed = snakemake(tmp_path, "--dry-run", "--profile", ROOT / "workflow/profiles" / profile)
    assert re.search(r"^fit_noise +78$", printed, re.M)
    assert 10 <= printed.count("Group job") <= 30
    assert resource in printed
    assert "htcondor_request_mem_mb=" in printed


def test_the_conda_environment_is_in_step():
    renamed = {
        "arch-py": "arch",
        "matplotlib-base": "matplotlib",
        "snakemake-minimal": "snakemake",
        "pysoundfile": "soundfile",
    }
    conda = [
        line.split(">=")
        for line in yaml.safe_load((ROOT / "envs/semipsd.yaml").read_text())["dependencies"]
    ]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    expected = {*project["dependencies"], "python" + project["requires-python"]}
    assert {f"{renamed.get(name, name)}>={least}" for name, least in conda} == expected
