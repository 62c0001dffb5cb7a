"""What a run was made with."""

import platform
import subprocess
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from semipsd.core.version import VERSION

LIBRARY = Path(__file__).parents[1]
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


def record(config: dict[str, Any], catalogue_hash: str) -> dict[str, Any]:
    return {
        "format_version": 1,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": config["seed"],
        "commit": _commit(),
        "catalogue": config["catalogue"],
        "catalogue_sha256": catalogue_hash,
        "versions": {"semipsd": VERSION, "python": platform.python_version()}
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
