"""The library's sources behind each job. Snakemake sees only a rule's own script."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

LIBRARY = Path(__file__).parents[1]
PLOTS = LIBRARY / "plots"


@cache
def source_hash(script: Path, *modules: str) -> str:
    """Of all that the script imports, and these modules, which it loads by name."""
    digest = hashlib.sha256()
    for file in sorted(sources(script, *modules)):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def sources(script: Path, *modules: str) -> set[Path]:
    """Imports are followed to the end, lazy ones too.

    Results and studies can draw themselves, but only a script that imports `plots` does draw.
    """
    waiting = [*_imported(script), *map(_file_of, modules)]
    draws = any(file.parent == PLOTS for file in waiting)
    found = set(PLOTS.glob("*.mplstyle")) if draws else set()
    while waiting:
        file = waiting.pop()
        if file not in found and (draws or file.parent != PLOTS):
            found.add(file)
            waiting += _imported(file)
    return found


@cache
def _imported(file: Path) -> list[Path]:
    names = _names(ast.parse(file.read_bytes()))
    return [_file_of(name) for name in names if name.partition(".")[0] == LIBRARY.name]


def _names(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not isinstance(node, ast.expr):
        for child in ast.iter_child_nodes(node):
            yield from _names(child)


@cache
def _file_of(name: str) -> Path:
    """The module of this name, or else the one that defines it."""
    path = LIBRARY.parent.joinpath(*name.split("."))
    for place in (path, path.parent):
        for file in (place.with_suffix(".py"), place / "__init__.py"):
            # By the exact name: some file systems would take the class Table for table.py.
            if file.exists() and place.name in {entry.stem for entry in place.parent.iterdir()}:
                return file
    raise ModuleNotFoundError(name)
