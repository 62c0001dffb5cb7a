"""Real faults, on a small part of the workflow."""

import math
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
import venv

import pytest

from conftest import ROOT, chains, command, copy_of_checkout, overlay, snakemake, unavailable

pytestmark = pytest.mark.xdist_group("faults")
TARGETS = [f"results/chains/change_on_boundary/segment00{number}.parquet" for number in (1, 2, 3)]
# Stands in for a slow disk: the second segment's file stops half-way, until its job is killed.
STALL = """
import os, pathlib, time
def fsync(descriptor, real=os.fsync):
    job = getattr(__import__("__main__"), "snakemake", None)
    if getattr(getattr(job, "wildcards", None), "segment", None) == "002":
        os.ftruncate(descriptor, 1000)
        pathlib.Path("pid").write_text(str(os.getpid()))
        os.rename("pid", "stalled")
        time.sleep(600)
    real(descriptor)
os.fsync = fsync
"""


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    snakemake(folder, *TARGETS, *overlay(folder), cores=1)
    assert len(chains(folder / "results")) == 3
    return chains(folder / "results")


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["job", "snakemake"])
def test_kill_9_in_mid_write(tmp_path, undisturbed, victim):
    snakemake(tmp_path, TARGETS[0], *overlay(tmp_path))
    finished = (tmp_path / TARGETS[0]).stat().st_mtime_ns
    (tmp_path / "sitecustomize.py").write_text(STALL)
    arguments = [*TARGETS, *overlay(tmp_path)]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    run = subprocess.Popen(
        command(*arguments), cwd=tmp_path, env=environment, start_new_session=True
    )
    try:
        while not (tmp_path / "stalled").exists():
            assert run.poll() is None
            time.sleep(0.1)
        if victim == "job":
            os.kill(int((tmp_path / "stalled").read_text()), signal.SIGKILL)
        else:
            assert "another run" in snakemake(tmp_path, *arguments, ok=False)
    finally:
        if victim == "snakemake" and run.poll() is None:
            os.killpg(run.pid, signal.SIGKILL)
    assert run.wait() != 0
    assert list(tmp_path.rglob("*.partial*"))
    assert not (tmp_path / TARGETS[1]).exists()

    snakemake(tmp_path, *arguments)
    assert chains(tmp_path / "results") == undisturbed
    assert (tmp_path / TARGETS[0]).stat().st_mtime_ns == finished
    assert not list(tmp_path.rglob("*.partial*"))


def own_mounts(script):
    """A command prefix that first runs `script` with mounts that nothing else sees."""
    prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    if (
        not shutil.which("unshare")
        or subprocess.run([*prefix, "mount -t tmpfs none /mnt"]).returncode
    ):
        unavailable("needs Linux's user and mount namespaces")
    return [*prefix, script, "sh"]


@pytest.mark.slow
def test_a_full_disk_and_a_read_only_folder(tmp_path, undisturbed):
    arguments = [*TARGETS, *overlay(tmp_path)]
    snakemake(tmp_path, TARGETS[0], *overlay(tmp_path))
    before = chains(tmp_path / "results")
    read_only = 'mount --bind results results && mount -o remount,ro,bind results && "$@"'
    printed = snakemake(tmp_path, *arguments, ok=False, prefix=own_mounts(read_only))
    assert "Read-only file system" in printed
    assert "Traceback" not in printed

    # A disk that holds what is finished and half a chain more. What is left on it is copied back.
    sizes = [f.stat().st_size for f in (tmp_path / "results/chains").rglob("*") if f.is_file()]
    page = resource.getpagesize()
    pages = sum(math.ceil(size / page) for size in sizes) + max(sizes) // 2 // page
    full = f"""
        mv results/chains saved && mkdir results/chains
        mount -t tmpfs -o nr_blocks={pages} none results/chains
        cp -a saved/. results/chains; "$@"; status=$?
        cp -a results/chains left && umount results/chains
        cp -a left/. results/chains; exit $status
    """
    printed = snakemake(tmp_path, *arguments, ok=False, prefix=own_mounts(full))
    assert "No space left on device" in printed
    assert "Traceback" not in printed
    assert chains(tmp_path / "results") == before
    snakemake(tmp_path, *arguments)
    assert chains(tmp_path / "results") == undisturbed


@pytest.mark.slow
def test_cold_cache_read_only_install_and_no_home(tmp_path):
    library = copy_of_checkout(tmp_path / "install") / "workflow"
    code = (
        "import numpy, semipsd.fit.psd as f; x = f.Series(numpy.sin(numpy.arange(99.) ** 2), 1.);"
        "(fit,) = f.fit_noise(x, f.Settings('bernstein', 90, chains=1, seed=1));"
        "print(f.__file__, format(fit.curves(0, 3).sum(), '.9g'))"  # the last bits may differ
    )
    environment = {
        "PATH": os.environ["PATH"],
        "PYTHONPATH": str(library),
        "TMPDIR": str(tmp_path),
        "HOME": str(library),
    }
    prefix = own_mounts('mount --bind install install && mount -o remount,ro,bind install && "$@"')

    def start():
        return subprocess.Popen(
            [*prefix, sys.executable, "-c", code],
            cwd=tmp_path,
            env=environment,
            stdout=subprocess.PIPE,
        )

    answers = [job.communicate()[0] for job in [start() for _ in range(3)]]
    cached = {path: path.stat().st_mtime_ns for path in tmp_path.glob("semipsd-*/**/*.nbc")}
    assert {*answers} == {start().communicate()[0]}
    assert answers[0].startswith(bytes(library))
    assert cached
    assert {path: path.stat().st_mtime_ns for path in cached} == cached


@pytest.mark.slow
def test_one_thread_uses_one_core(tmp_path, monkeypatch):
    """CPU time cannot exceed the time on the clock, however slow the machine."""
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    target = "results/chains/coefficients/joint.parquet"
    arguments = [target, *overlay(tmp_path, sampler={"iterations": 45_000, "chains": 2})]
    snakemake(tmp_path, *arguments, cores=2)
    on_two = (tmp_path / target).read_bytes()
    (tmp_path / target).unlink()
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
    snakemake(tmp_path, *arguments, cores=1)
    used = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before.ru_utime
    assert used < 1.05 * (time.monotonic() - started)
    assert (tmp_path / target).read_bytes() == on_two


@pytest.mark.slow
def test_awkward_paths_for_the_interpreter_and_the_results(tmp_path, undisturbed):
    home = tmp_path / 'it\'s "my" é'
    venv.create(home, symlinks=True)
    (next(home.glob("lib/*/site-packages")) / "outer.pth").write_text("\n".join(sys.path))
    results = home / "rés ults $HOME"
    arguments = [
        TARGETS[0].replace("results", str(results), 1),
        *overlay(tmp_path, results_dir=str(results)),
    ]
    subprocess.run(
        [home / "bin/python", *command(*arguments, root=ROOT)[1:]], cwd=tmp_path, check=True
    )
    ((name, content),) = chains(results).items()
    assert content == undisturbed[name]
