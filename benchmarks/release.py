"""Commands and fits against release 3, which is taken from the git history and timed alongside.

python benchmarks/release.py [CASE ...]      all cases by default. FITS=gaps picks among the fits

REPEATS=3 makes fewer runs of each fit.

Real data are looked for as the tests do: in ../shared, or in SEMIPSD_TEST_DATA.
"""

import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import hard
import numpy as np
from fits import CASES
from timing import timed

RELEASE, ROOT = "f22e846", Path(__file__).resolve().parents[1]
DATA = hard.SHARED / "data"
SUNSPOTS = DATA / "series/sunspots.txt", "--sample-rate", 1
CLOCK, PROCESSOR, ESS = range(3)  # the measures of fits.py
PAPER_CASES = "the paper's chain", "the paper's chain and its summary"


def run(root, *arguments, folder=None, **variables):
    """Python, with that checkout's library. Returns what it printed, and its peak megabytes."""
    environment = os.environ | {"PYTHONPATH": str(root / "workflow"), **variables}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as log:
        job = subprocess.Popen(
            command, cwd=folder or SCRATCH, env=environment, stdout=log, stderr=log
        )
        _, job.returncode, usage = os.wait4(job.pid, 0)
        log.seek(0)
        if job.returncode:
            sys.exit(log.read())
        return log.read(), usage.ru_maxrss / 1024


def psd(root, *arguments, seed=1, **variables):
    options = "--seed", seed, "--force", "--out", "out"
    return run(root, "-m", "semipsd", "psd", *arguments, *options, **variables)


def compare(what, job, repeats=3):
    """The median of the rounds' ratios. The first round may also fill the caches."""
    old, new = np.array(
        [[timed(partial(job, root))[0] for root in ROOTS] for _ in range(repeats)]
    ).T
    times = f"{np.median(new):.2f} s against {np.median(old):.2f} s"
    print(f"{what}: {times}, {np.median(old / new):.2f} × as fast")


def start():
    compare("--help", lambda root: run(root, "-m", "semipsd", "--help"), 9)
    job = (
        "import semipsd, numpy;"
        "semipsd.estimate_psd(numpy.cos(numpy.arange(4096) ** 2), model='bernstein', iterations=60)"
    )
    compare("A process that imports, and runs 60 iterations", lambda root: run(root, "-c", job), 4)


@contextmanager
def turns():
    """The two take turns in lasting processes, as a machine's speed changes by the second.

    Gives a function that runs a case of fits.py so many times, as (time, release, measure).
    """
    command, pipe = [sys.executable, ROOT / "benchmarks/fits.py"], subprocess.PIPE
    environments = (os.environ | {"PYTHONPATH": str(root / "workflow")} for root in ROOTS)
    workers = [
        subprocess.Popen(command, env=each, text=True, stdin=pipe, stdout=pipe)
        for each in environments
    ]

    def measures(worker, case):
        print(case, file=worker.stdin, flush=True)
        return [*map(float, worker.stdout.readline().split())]

    def repeat(case, count):
        return np.array([[measures(each, case) for each in workers] for _ in range(count + 1)])[1:]

    yield repeat
    for worker in workers:
        worker.communicate()


def iteration():
    """On twenty series, as one chain's ESS is known only to about a fifth."""
    with turns() as repeat:
        chain, whole = (np.exp(np.log(repeat(case, 20)).mean(axis=0)) for case in PAPER_CASES)
    (old, new), (old_ess, new_ess) = chain[:, PROCESSOR], whole[:, ESS]
    print(
        f"The paper's chain: {new:.2f} s against {old:.2f} s, ESS {new_ess:.0f} against "
        f"{old_ess:.0f}: {new_ess / new * old / old_ess:.2f} × the ESS a second"
    )


def loop():
    with turns() as repeat:
        old, new = repeat("512 samples", 100)[..., CLOCK].sum(axis=0)
    print(f"100 fits of 512 samples: {new:.1f} s against {old:.1f} s, {old / new:.2f} × as fast")


def fits():
    with turns() as repeat:
        for case in (case for case in CASES if os.environ.get("FITS", "") in case):
            old, new = repeat(case, int(os.environ.get("REPEATS", 5)))[..., PROCESSOR].T
            print(f"{case}: {np.median(new):.2f} s, {np.median(old / new):.2f} × as fast")


def first():
    def job(root):
        psd(root, *SUNSPOTS, SEMIPSD_CACHE=tempfile.mkdtemp(dir=SCRATCH))

    compare("The sunspots, from a cold cache", job, 5)


def commands():
    strain = DATA / "gwosc/H-H1_LOSC_4_V2-1126259446-32.hdf5"
    stretch = ["--start", 1126259456.4, "--duration", 8]
    compare(
        "8 s of strain, without transients",
        lambda root: psd(root, strain, *stretch, "--no-transients"),
    )
    compare("The sunspots", lambda root: psd(root, *SUNSPOTS), 9)


def hard_fits(root, case, seeds=(1, 2, 3, 4, 5)):
    """Each seed's processor time and whether it converged, and the peak megabytes."""
    printed, memory = run(root, ROOT / "benchmarks/hard.py", case, *seeds)
    rows = [line.split()[1:] for line in printed.splitlines() if line.startswith("=")]
    return *np.array(rows, float).T, memory


def in_units(cases, unit, root=ROOT, seeds=(1, 2, 3, 4, 5)):
    """The unit is timed again for each case, as the machine's speed drifts."""
    for case in cases:
        seconds, converged, memory = hard_fits(ROOT, case, seeds)
        ratios = seconds / np.median(hard_fits(root, unit, (1, 2))[0])
        print(
            f"{case}: {np.median(seconds):.1f} s, {ratios.round(1)} × {unit}, "
            f"{converged.sum():.0f} of {len(seeds)} converged, {memory:.0f} MB",
            flush=True,
        )


def small():
    """Against the release's fit of 32,768 white samples."""
    in_units(hard.SMALL, "white", ROOTS[0])


def events():
    old, new = (hard_fits(root, "quiet")[0] for root in ROOTS)
    print(f"quiet: {np.median(new):.1f} s, {np.median(old) / np.median(new):.2f} × as fast")
    in_units(hard.EVENTS, "quiet")
    in_units(hard.GLITCHES, "quiet beside a glitch")


def long():
    in_units(hard.LONG, "quiet", seeds=(1, 2, 3))


def corpus():
    unit = np.median(hard_fits(ROOTS[0], "white")[0])
    totals = np.zeros(2)
    for case in hard.CORPUS:
        (old, *_), (new, converged, _) = (hard_fits(root, case, [1]) for root in ROOTS)
        totals += old[0], new[0]
        print(f"{case}: {new[0] / unit:.1f} × white, {converged[0]:.0f} converged", flush=True)
    print(f"In all: {totals[1]:.0f} s against {totals[0]:.0f} s")


def event():
    """GW150914 with no model and its odds, against the release's two PSDs of the same stretches."""
    files = [DATA / f"gwosc/{site}-{site}1_LOSC_4_V2-1126259446-32.hdf5" for site in "HL"]
    script = Path(__file__).with_name("event.py")
    old, new = (np.array(run(root, script, *files)[0].split()[-3:], float) for root in ROOTS)
    times = f"{new.round(1)} s against {old.round(1)} s"
    print(f"The event: {times}, {np.median(old / new):.2f} × as fast")


def many():
    """By the clock, against the release's loop."""
    code = (
        "import numpy as np, semipsd, time; from scipy.signal import lfilter\n"
        "noise = np.random.default_rng(1).standard_normal((100, 512))\n"
        "rows = list(lfilter([1], [1, -0.9, 0.5], noise))\n"
        "loop = lambda rows, seed: [semipsd.estimate_psd(row, seed=seed) for row in rows]\n"
        "loop(rows[:20], 0); start = time.time()\n"
        "getattr(semipsd, 'estimate_psds', loop)(rows, seed=1); print(time.time() - start)"
    )
    old, new = (float(run(root, "-W", "ignore", "-c", code)[0].split()[-1]) for root in ROOTS)
    print(f"100 fits of 512 samples: {new:.1f} s against {old:.1f} s, {old / new:.2f} × as fast")


def length():
    strain = DATA / "gwosc/H1-1126259494-128-4096Hz.hdf5"
    for duration in (8, 8, 32, 128):
        seconds, (_, memory) = timed(partial(psd, ROOT, strain, "--duration", duration))
        size = (SCRATCH / "out/posterior.parquet").stat().st_size / 1e6
        print(f"{duration} s of strain: {seconds:.1f} s, {memory:.0f} MB, stored in {size:.1f} MB")


def paper():
    def make(root):
        folder = tempfile.mkdtemp(dir=SCRATCH)
        options = ["--cores", 2, "--snakefile", root / "Snakefile"]
        run(root, "-m", "snakemake", *options, folder=folder, SEMIPSD_CACHE=f"{folder}/cache")
        files = (path for path in Path(folder, "results").rglob("*") if path.is_file())
        print(f"  results of {sum(path.stat().st_size for path in files) / 1e6:.0f} MB")

    compare("The paper, from a cold cache", make, 1)


if __name__ == "__main__":
    jobs = start, iteration, loop, fits, first, commands, event, many, length, paper
    cases = {job.__name__: job for job in (*jobs, small, events, long, corpus)}
    with tempfile.TemporaryDirectory() as name:
        SCRATCH, ROOTS = Path(name), (Path(name, "release"), ROOT)
        archive = subprocess.check_output(
            ["git", "archive", "--prefix=release/", RELEASE], cwd=ROOT
        )
        subprocess.run(["tar", "x"], cwd=SCRATCH, input=archive, check=True)
        for case in sys.argv[1:] or cases:
            cases[case]()
