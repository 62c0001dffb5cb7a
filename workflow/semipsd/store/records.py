"""Objects to and from trees of records. Each stored dataclass gives its own kind and fields.

A tree is made of plain values, arrays, lists, mappings {"items": {...}} and records
{"kind": ..., "fields": {...}}. docs/files.md says what the fields mean.
"""

from functools import cache
from os import PathLike
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from semipsd.core.errors import InputError
from semipsd.core.stored import KINDS_BY_CLASS, KINDS_BY_NAME, Kind
from semipsd.store.migrations import migrated
from semipsd.store.parquet import Tree, read_tree, write_tree

T = TypeVar("T")
NUMBER = (int, float)
# What stands for each annotation in a tree. A dict or a record stands for any other.
FORMS: dict[Any, tuple[type, ...]] = {
    **dict.fromkeys((bool, int, float), NUMBER),
    **dict.fromkeys((list, tuple), (list,)),
    **dict.fromkeys((str, Literal), (str,)),
    np.ndarray: (np.ndarray,),
    NoneType: (NoneType,),
    Any: (object,),
}


def write_stored(thing: Any, path: str | PathLike) -> None:
    """Store any nesting of lists, dicts, arrays and stored dataclasses."""
    write_tree(path, _flattened(thing))


def read_stored(path: str | PathLike, expected: type[T], what: str) -> T:
    """Return what a file holds. `what` names the `expected` type, in the error if it is another."""
    try:
        found = _built(migrated(*read_tree(path)))
    except InputError:
        raise
    except UnknownKindError as error:
        raise InputError(f"{path} is a file of semipsd's, but not {what}: it has {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is damaged: {error!r}") from None
    if not isinstance(found, expected):
        raise InputError(f"{path} is a file of semipsd's, but not {what}")
    return found


class UnknownKindError(Exception):
    """A record's class is not among those that this program has imported."""


def _flattened(thing: Any) -> Tree:
    if type(thing) in KINDS_BY_CLASS:
        kind = KINDS_BY_CLASS[type(thing)]
        fields = {name: _flattened(getattr(thing, name)) for name in kind.fields}
        _check(kind, fields)
        return {"kind": kind.name, "fields": fields}
    if isinstance(thing, dict):
        return {"items": {key: _flattened(value) for key, value in thing.items()}}
    if isinstance(thing, list | tuple):
        return [_flattened(item) for item in thing]
    return thing.item() if isinstance(thing, np.generic) else thing


def _built(tree: Tree) -> Any:
    if isinstance(tree, list):
        return [_built(item) for item in tree]
    if not isinstance(tree, dict):
        return tree
    if "items" in tree:
        return {key: _built(value) for key, value in tree["items"].items()}
    if tree["kind"] not in KINDS_BY_NAME:
        raise UnknownKindError(f"a record of the kind {tree['kind']!r:.40}")
    kind = KINDS_BY_NAME[tree["kind"]]
    _check(kind, tree["fields"])
    return kind.make(**{name: _built(value) for name, value in tree["fields"].items()})


def _check(kind: Kind, fields: dict[str, Tree]) -> None:
    if fields.keys() != {*kind.fields}:
        raise ValueError(f"a {kind.name} has the fields {kind.fields}, not {[*fields]}")
    for name, value in fields.items():
        if not isinstance(value, _forms(kind.make)[name]):
            raise ValueError(f"a {kind.name}'s {name} cannot be a {type(value).__name__}")


@cache
def _forms(make: type) -> dict[str, tuple[type, ...]]:
    return {name: _forms_of(hint) for name, hint in get_type_hints(make).items()}


def _forms_of(hint: Any) -> tuple[type, ...]:
    origin = get_origin(hint) or hint
    if origin in (Union, UnionType):
        return tuple(form for option in get_args(hint) for form in _forms_of(option))
    if hasattr(origin, "__value__"):  # Newer releases of NumPy make NDArray an alias.
        return _forms_of(origin.__value__)
    return FORMS.get(origin, (dict,))
