"""What a run was made with."""

import platform
import re
import subprocess
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from semipsd.core.version import VERSION
from semipsd.core.words import first_few

LIBRARY = Path(__file__).parents[1]
PINNED_PYTHON = "3.11"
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


def departures(pins: Path) -> list[str]:
    """A line, if any installed package is not at its pinned version."""
    pinned = re.findall(r"^([\w.-]+)==(\S+)", pins.read_text("utf-8"), re.M)
    found = {name: _version(name) for name, _ in pinned if name != "setuptools"}  # a venv's own
    other = [f"{name} {at}" for name, at in found.items() if at and (name, at) not in pinned]
    other.sort(key=lambda text: text.split()[0] not in PACKAGES)
    if not platform.python_version().startswith(f"{PINNED_PYTHON}."):
        other.insert(0, f"Python {platform.python_version()}")
    listed = first_few(other, 5)
    return [f"Not as pinned in envs/{pins.name}, so numbers may differ: {listed}."] if other else []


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
