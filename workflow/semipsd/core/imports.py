"""The source files that a module or a script depends on."""

import ast
import hashlib
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path

PACKAGES_FOLDER = Path(__file__).parents[2]
PACKAGE_PREFIX = "semipsd"  # The library's name begins the workflow's too.


def closure(files: Iterable[Path], follows: Callable[[Path], bool] = lambda _: True) -> set[Path]:
    """Return these files and all that they import, directly or not, of those that it `follows`."""
    waiting = list(files)
    found: set[Path] = set()
    while waiting:
        file = waiting.pop()
        if file not in found and follows(file):
            found.add(file)
            waiting += imported_files(file)
    return found


def digest(files: Iterable[Path]) -> str:
    """Return a short hash of the files' contents."""
    contents = b"".join(file.read_bytes() for file in sorted(files))
    return hashlib.sha256(contents).hexdigest()[:16]


@cache
def imported_files(file: Path) -> list[Path]:
    """Return the project's files that this one imports. Imports within functions count too."""
    names = _imported_names(ast.parse(file.read_bytes()))
    return [file_of(name) for name in names if name.startswith(PACKAGE_PREFIX)]


@cache
def file_of(name: str) -> Path:
    """Return the file of the module that has this name, or else of the one that defines it."""
    path = PACKAGES_FOLDER.joinpath(*name.split("."))
    for place in (path, path.parent):
        for file in (place.with_suffix(".py"), place / "__init__.py"):
            # The case must match: some file systems would take the class Table for table.py.
            if file.exists() and place.name in {entry.stem for entry in place.parent.iterdir()}:
                return file
    raise ModuleNotFoundError(name)


def _imported_names(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not isinstance(node, ast.expr):
        for child in ast.iter_child_nodes(node):
            yield from _imported_names(child)
