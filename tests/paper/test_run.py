"""What a run prints, and the server that keeps its libraries warm."""

import errno
import fcntl
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from conftest import ROOT, overlay, snakemake
from pooling import assert_pooled_as_by_one_process, pooled_sheet
from semipsd import InputError
from semipsd_workflow.paper import closing, lock, provenance, warm

CALM = os.environ | {"SEMIPSD_CALM": "1"}
SCRIPT = """
import os, pathlib, sys, time
from semipsd_workflow.paper.warm import hand_over
hand_over()
pathlib.Path("pid").write_text(f"{os.getpid()} {'semipsd.fit.dispatch' in sys.modules}")
os.rename("pid", "started")
time.sleep(600)
"""


@pytest.mark.slow
def test_a_calm_run_shows_progress_and_errors_and_logs_the_rest(tmp_path):
    printed = snakemake(tmp_path, "fig01", *overlay(tmp_path), env=CALM)
    assert "100%" in printed
    assert "The results are in results." in printed
    assert len(printed.splitlines()) < 20
    assert "rule simulate" in max(tmp_path.glob(".snakemake/log/*")).read_text()

    next(tmp_path.glob("results/noise/*.parquet")).write_text("damaged")
    printed = snakemake(tmp_path, "fig02", *overlay(tmp_path), env=CALM, ok=False)
    assert "cut off or corrupt" in printed


def test_the_last_lines_name_a_chain_that_falls_short(tmp_path):
    rows = ["experiment,part,r_hat,ess_bulk,ess_tail", "a,signal,1.02,900,900", "b,signal,1,900,36"]
    (table := tmp_path / "diagnostics.csv").write_text("\n".join(rows))
    assert closing.shortfalls(table, {"a": 1, "b": 1}) == [
        "1 of 2 chains reach an ESS of 400.",
        "Not converged: b, signal (ESS 36, R-hat 1.000)",
    ]
    assert "a, signal" in closing.shortfalls(table, {"a": 4, "b": 4})[-1]


def test_a_version_that_is_not_the_pinned_one_is_named(tmp_path):
    for version, named in ((np.__version__, False), ("1.0", True)):
        (tmp_path / "pins.txt").write_text(f"numpy=={version}\nnot-installed==1\n")
        assert ("numpy" in "".join(provenance.departures(tmp_path / "pins.txt"))) == named


def test_the_pins_name_no_host():
    assert "://" not in (ROOT / "envs/requirements.txt").read_text()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the server forks only on Linux")
def test_a_warm_job_dies_with_its_script_and_the_server_with_the_run(tmp_path, monkeypatch):
    monkeypatch.setenv(warm.ADDRESS, "")
    (tmp_path / "job.py").write_text(SCRIPT)
    with warm.start_server():
        wait_for((address := Path(os.environ[warm.ADDRESS])).exists)
        with subprocess.Popen([sys.executable, "job.py"], cwd=tmp_path) as script:
            try:
                wait_for((tmp_path / "started").exists)
            finally:
                script.kill()
        pid, forked = (tmp_path / "started").read_text().split()
        assert (forked, int(pid) == script.pid) == ("True", False)
        wait_for(lambda: not Path("/proc", pid).exists())
    assert not address.parent.exists()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the server forks only on Linux")
def test_jobs_go_on_without_the_server(tmp_path, monkeypatch):
    def start(name, address=None):
        (folder := tmp_path / name).mkdir()
        environment = os.environ | ({warm.ADDRESS: address} if address else {})
        jobs.append(subprocess.Popen([sys.executable, "../job.py"], cwd=folder, env=environment))
        wait_for((folder / "started").exists)
        return folder / "started"

    monkeypatch.setenv(warm.ADDRESS, "")
    (tmp_path / "job.py").write_text(SCRIPT)
    jobs = [warm.start_server()]
    try:
        assert start("long", str(tmp_path / ("x" * 120))).read_text().endswith("False")
        wait_for(Path(os.environ[warm.ADDRESS]).exists)
        fork, forked = (first := start("first")).read_text().split()
        assert forked == "True"
        jobs[0].kill()
        jobs[0].wait()
        assert start("second").read_text().endswith("False")
        os.kill(int(fork), signal.SIGKILL)
        wait_for(lambda: first.read_text().endswith("False"))
    finally:
        for job in jobs:
            job.kill()
            job.communicate()


def test_a_lock_that_cannot_be_trusted_says_so(tmp_path, monkeypatch):
    def no_locks(*arguments):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    def warning():
        (leftover := tmp_path / ".1.partial").touch()
        held, said = lock.lock(tmp_path)
        held.close()
        assert leftover.exists() == bool(said)  # it may be another run's
        return said

    with lock.lock(tmp_path)[0], pytest.raises(InputError, match="another run"):
        lock.lock(tmp_path)
    monkeypatch.setattr(lock, "MOUNTS", mounts := tmp_path / "mounts")
    mounts.write_text(f"a / ext4 rw,nolock 0 0\nb:/ {tmp_path.parent} nfs rw,local_lock=none 0 0")
    assert warning() is None
    mounts.write_text(f"a / ext4 rw 0 0\nb:/ {tmp_path.parent} nfs rw,local_lock=all 0 0")
    assert "this machine alone" in warning()
    monkeypatch.setattr(fcntl, "flock", no_locks)
    assert "cannot be locked (No locks available)" in warning()


@pytest.mark.slow
def test_htcondor_gets_the_memory_that_is_set(tmp_path):
    wanted = "--set-resources", "simulate:mem_mb=4321", "fit_noise:htcondor_request_mem_mb=765"
    printed = snakemake(tmp_path, "results/chains/n512/segment001.parquet", "--dry-run", *wanted)
    assert "htcondor_request_mem_mb=4321" in printed
    assert "htcondor_request_mem_mb=765" in printed


@pytest.mark.slow
def test_a_records_files_are_reduced_by_a_job_each(tmp_path):
    snakemake(tmp_path, *pooled_sheet(tmp_path))
    assert_pooled_as_by_one_process(tmp_path)
