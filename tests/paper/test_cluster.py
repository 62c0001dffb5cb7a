import json
import os
import subprocess
import sys
from importlib.util import find_spec

import pytest

import slurm
from conftest import QUICK, ROOT, chains, command, snakemake, unavailable
from pooling import assert_pooled_as_by_one_process, pooled_sheet

FIGURES = ("fig03", "fig10")  # A signal and segments: between them, every kind of bundle.


def test_an_existing_slurm_is_left_alone(tmp_path):
    (tmp_path / "slurm.conf").touch()
    assert "will not be touched" in slurm.obstacle(tmp_path / "slurm.conf")


@pytest.mark.cluster
def test_figures_and_a_sheet_through_slurm(tmp_path_factory, monkeypatch):
    if reason := slurm.obstacle():
        pytest.fail(reason, pytrace=False)
    state, remote, local = map(tmp_path_factory.mktemp, ("slurm", "remote", "local"))
    monkeypatch.setenv("SEMIPSD_PARTITION", "trial")
    prompt = ["--slurm-init-seconds-before-status-checks", 2, "--seconds-between-status-checks", 2]
    with slurm.throw_away_slurm(state):
        profile = ["--profile", ROOT / "workflow/profiles/slurm", *prompt]
        snakemake(remote, *FIGURES, *QUICK, *profile, timeout=1200)
        jobs = (state / "jobs.txt").read_text().splitlines()
        sheet = pooled_sheet(pooled := tmp_path_factory.mktemp("pooled"))
        snakemake(pooled, *sheet, *profile)
    assert_pooled_as_by_one_process(pooled)
    assert not slurm.CONFIGURATION.exists()

    assert 5 < len(jobs) < len(list(remote.glob("results/quick/logs/*/**/*.log")))  # in bundles
    every_job = (state / "jobs.txt").read_text().splitlines()
    assert all("JobState=COMPLETED" in job for job in every_job)
    assert len(list(remote.glob("results/quick/figures/*.pdf"))) == len(FIGURES)
    found = chains(remote / "results/quick")
    assert len(found) == 5
    snakemake(local, *(f"results/quick/{name}" for name in found), *QUICK)
    assert chains(local / "results/quick") == found


@pytest.mark.cluster
def test_htcondors_jobs_get_their_environment(tmp_path):
    if not find_spec("snakemake_executor_plugin_htcondor"):
        unavailable("the htcondor extra is not installed")
    cache = tmp_path / 'it\'s a "$cache"'
    awkward = {"HOME": str(tmp_path), "SEMIPSD_CACHE": str(cache)}
    profile = ["--profile", ROOT / "workflow/profiles/htcondor", "--retries", 0]
    target = "results/quick/chains/n512/segment001.parquet"
    arguments = command(target, *QUICK, *profile, "--seconds-between-status-checks", 1)[3:]
    mock = [sys.executable, ROOT / "tests/condor.py"]
    subprocess.run(
        [*mock, *arguments], cwd=tmp_path, env=os.environ | awkward, check=True, timeout=900
    )

    assert (tmp_path / target).exists()
    assert list(cache.glob("kernels-*"))
    jobs = [*map(json.loads, (tmp_path / "submitted.jsonl").read_text().splitlines())]
    assert len(jobs) > 1
    for job in jobs:
        assert job["environment"].items() >= (awkward | {"PATH": os.environ["PATH"]}).items()
        assert "FileSystemDomain" in job["requirements"]
