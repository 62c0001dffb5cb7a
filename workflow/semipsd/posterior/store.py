"""Posteriors on disk. docs/files.md gives the format.

A result is stored as the fields of its dataclasses, so renaming one changes the format: raise
FORMAT_VERSION in io/parquet.py, migrate in `restore`, and add a file to tests/stored.
"""

from dataclasses import fields, is_dataclass
from importlib import import_module
from os import PathLike
from typing import Any

from semipsd.errors import InputError
from semipsd.io.parquet import read_tree, write_tree

# The only classes that a file can ask for.
TYPES = {
    "Basis": "basis",
    "Bernstein": "sampler.bernstein.model",
    "PSDFit": "posterior.psd",
    "Prepared": "catalogue.prepare",
    "Reconstruction": "posterior.reconstruction",
    "Schedule": "settings",
    "SegmentedFit": "posterior.segments",
    "Series": "series",
    "Spectrum": "spectra",
    "Spline": "sampler.spline.model",
    "Truth": "simulate.truth",
}
RESULTS = ("PSDFit", "SegmentedFit", "Reconstruction")


def save(thing: Any, path: str | PathLike) -> None:
    write_tree(path, _flatten(thing))


def restore(path: str | PathLike) -> Any:
    """Anything that `save` wrote."""
    tree = read_tree(path)
    try:
        return _build(tree)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is damaged: {error!r}") from None


def load(path: str | PathLike) -> Any:
    """Open a posterior that `save`, the command line or the workflow stored."""
    thing = restore(path)
    if type(thing).__name__ not in RESULTS:
        raise InputError(f"{path} is a file of semipsd's, but not a posterior")
    return thing


def _flatten(thing: Any) -> Any:
    if is_dataclass(thing):
        values = {field.name.lstrip("_"): getattr(thing, field.name) for field in fields(thing)}
        return {"type": type(thing).__name__, "fields": _flatten(values)["items"]}
    if isinstance(thing, dict):
        return {"items": {key: _flatten(value) for key, value in thing.items()}}
    if isinstance(thing, list | tuple):
        return [_flatten(item) for item in thing]
    return thing


def _build(tree: Any) -> Any:
    if isinstance(tree, list):
        return [_build(item) for item in tree]
    if not isinstance(tree, dict):
        return tree
    if "items" in tree:
        return {key: _build(value) for key, value in tree["items"].items()}
    kind = getattr(import_module(f"semipsd.{TYPES[tree['type']]}"), tree["type"])
    return kind(*(_build(tree["fields"][field.name.lstrip("_")]) for field in fields(kind)))
