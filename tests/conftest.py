import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
import yaml
from hypothesis import settings

from semipsd import FitWarning
from semipsd.core.seeds import stream
from semipsd.kernels.jit import OPTIONS
from semipsd.likelihood.likelihood import Likelihood

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=15, database=None)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "agg"

ROOT = Path(__file__).parents[1]
QUICK = ["--configfile", str(ROOT / "workflow/overlays/quick.yaml")]
LISTED_WARNINGS = re.findall("“(.*?)”", (ROOT / "docs/choices.md").read_text("utf-8"))


def pytest_collection_modifyitems(items):
    """The studies take minutes each. If they came last, one worker would finish alone."""
    items.sort(key=lambda item: item.path.parent.name != "studies")


def allowing(*phrases):
    """Mark a test whose fits are meant to warn with these words. pyproject.toml has the rule."""
    return pytest.mark.filterwarnings(f"ignore:.*({'|'.join(phrases)}):semipsd.FitWarning")


@pytest.fixture(autouse=True)
def _every_warning_is_in_the_manual():
    """Whatever a fit warns of, in any test, must have a row in the manual's table."""
    said = []
    FitWarning.__init__ = lambda self, message: said.append(message)
    yield
    del FitWarning.__init__
    assert [each for each in said if not any(words in each for words in LISTED_WARNINGS)] == []


def unavailable(reason):
    """A stranger's clone skips what it cannot run. CI must run everything."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("SEMIPSD_TEST_DATA", ROOT.parent / "shared")) / "data"
    if not folder.is_dir():
        unavailable(f"the real data are not in {folder}: set SEMIPSD_TEST_DATA")
    return folder


@pytest.fixture
def rng():
    return stream(0)


def likelihood_of(psds, *terms, groups=()):
    """With known PSDs, whose end values also hold outside the band."""
    likelihood = Likelihood(terms, groups)
    likelihood.psds = [*psds]
    widths = (
        (band.start, len(term.counts) - band.stop)
        for band, term in zip(likelihood.bands, terms, strict=True)
    )
    likelihood.rough_psds = [
        np.pad(psd, width, "edge") for psd, width in zip(psds, widths, strict=True)
    ]
    return likelihood


def compiled(helper):
    return numba.njit(**OPTIONS)(helper)


def command(*arguments, root=ROOT, cores=2):
    snakefile = ["--snakefile", str(root / "Snakefile")]
    return [
        sys.executable,
        "-m",
        "snakemake",
        *snakefile,
        "--cores",
        str(cores),
        *map(str, arguments),
    ]


def snakemake(folder, *arguments, ok=True, root=ROOT, cores=2, prefix=(), **options):
    """Run the workflow in a folder, and return what it printed."""
    done = subprocess.run(
        [*prefix, *command(*arguments, root=root, cores=cores)],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        **options,
    )
    assert (done.returncode == 0) == ok, done.stdout[-4000:]
    return done.stdout


def overlay(folder, **config):
    """Arguments for a run with short chains, and these changes."""
    path = Path(folder, "overlay.yaml")
    path.write_text(yaml.safe_dump({"sampler": {"iterations": 600}, **config}))
    return ["--configfile", str(path)]


def copy_of_checkout(target):
    for name in ("workflow", "envs", "profiles"):
        shutil.copytree(ROOT / name, target / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "config.yaml"):
        shutil.copy(ROOT / name, target)
    return target


def chains(results):
    files = sorted(Path(results, "chains").glob("*/[!.]*.parquet"))
    return {str(path.relative_to(results)): path.read_bytes() for path in files}
