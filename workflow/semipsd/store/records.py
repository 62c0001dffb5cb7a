"""Objects to and from the schema's records. The schema says which fields, and no class does."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

from semipsd.core.errors import InputError
from semipsd.store import schema
from semipsd.store.migrations import migrated
from semipsd.store.parquet import read_tree, write_tree

Classes = Mapping[str, type]  # by kind: the only ones that a file can ask for


def write_records(thing: Any, path: str | PathLike, classes: Classes) -> None:
    write_tree(path, _flatten(thing, {made: kind for kind, made in classes.items()}))


def read_records(path: str | PathLike, classes: Classes, what: str) -> Any:
    def build(tree: schema.Tree) -> Any:
        if isinstance(tree, list):
            return [build(item) for item in tree]
        if not isinstance(tree, dict):
            return tree
        if "items" in tree:
            return {key: build(value) for key, value in tree["items"].items()}
        kind, fields = schema.record(tree["kind"], tree["fields"]).values()
        if kind not in classes:
            raise InputError(f"{path} is a file of semipsd's, but not {what}")
        return classes[kind](**{name: build(value) for name, value in fields.items()})

    try:
        return build(migrated(*read_tree(path)))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is damaged: {error!r}") from None


def _flatten(thing: Any, kinds: Mapping[type, str]) -> schema.Tree:
    if kind := kinds.get(type(thing)):
        fields = {name: _flatten(getattr(thing, name), kinds) for name in schema.KINDS[kind]}
        return schema.record(kind, fields)
    if isinstance(thing, dict):
        return {"items": {key: _flatten(value, kinds) for key, value in thing.items()}}
    if isinstance(thing, list | tuple):
        return [_flatten(item, kinds) for item in thing]
    return thing.item() if isinstance(thing, np.generic) else thing
