"""The sources behind each job. Snakemake sees only a rule's own script."""

from functools import cache
from pathlib import Path

from semipsd.core.imports import PACKAGES_FOLDER, closure, digest, file_of, imported_files

PLOTS = PACKAGES_FOLDER / "semipsd" / "plots"


@cache
def source_hash(script: Path, *modules: str) -> str:
    """Return a hash of all that the script imports, and of the modules that it loads by name."""
    return digest(sources(script, *modules))


def sources(script: Path, *modules: str) -> set[Path]:
    """Return the files behind a script.

    Results and studies can draw themselves, but only a script that imports `plots` does draw.
    """
    imported = [*imported_files(script), *map(file_of, modules)]
    if any(file.parent == PLOTS for file in imported):
        return closure(imported) | set(PLOTS.glob("*.mplstyle"))
    return closure(imported, lambda file: file.parent != PLOTS)
