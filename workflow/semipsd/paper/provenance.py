"""What a run was made with."""

import hashlib
import platform
import subprocess
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import semipsd

LIBRARY = Path(semipsd.__file__).parent
PACKAGES = (
    "snakemake",
    "numpy",
    "scipy",
    "numba",
    "llvmlite",
    "pandas",
    "pyarrow",
    "matplotlib",
    "arch",
    "arviz-stats",
)

# The sources that can change each stage's output. Snakemake sees only a rule's own script.
BASICS = (
    "seeds.py",
    "spectra.py",
    "series.py",
    "basis.py",
    "reference.py",
    "io/parquet.py",
    "posterior/store.py",
)
READERS = (
    "timing.py",
    "io/cells.py",
    "io/columns.py",
    "io/table.py",
    "io/text.py",
    "io/curves.py",
    "io/waveforms.py",
)
SOURCES = {
    "simulate": (*BASICS, "simulate/*.py"),
    "catalogue": (*BASICS, *READERS, "catalogue/*.py"),
    "read": (*BASICS, *READERS, "io/readers.py", "io/frames.py", "io/source.py", "io/tabular.py"),
    "sample": (
        *BASICS,
        "sampler/**/*.py",
        "fitting.py",
        "conditioning.py",
        "settings.py",
        "network.py",
    ),
    "summarise": ("posterior/*.py", "paper/summary.py"),
    "check": ("paper/checks.py", "paper/unit_roots.py"),
    "plot": ("plots/*.py", "plots/*.mplstyle"),
    "export": ("posterior/*.py", "io/export.py", "io/curves.py"),
}


@cache
def source_hash(*stages: str) -> str:
    """Of the sources of these stages. A name that is no stage is a file in the library."""
    patterns = [pattern for stage in stages for pattern in SOURCES.get(stage, [stage])]
    files = sorted({file for pattern in patterns for file in LIBRARY.glob(pattern)})
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]


def record(config: dict[str, Any], catalogue_hash: str) -> dict[str, Any]:
    return {
        "format_version": 1,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": config["seed"],
        "commit": _commit(),
        "catalogue": config["catalogue"],
        "catalogue_sha256": catalogue_hash,
        "versions": {"semipsd": semipsd.__version__, "python": platform.python_version()}
        | {name: _version(name) for name in PACKAGES},
        "config": config,
    }


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _commit() -> str | None:
    """None for an installed copy, which its version identifies."""
    if not (LIBRARY.parents[1] / ".git").exists():
        return None
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        return (
            subprocess.run(command, cwd=LIBRARY, capture_output=True, text=True).stdout.strip()
            or None
        )
    except OSError:
        return None
