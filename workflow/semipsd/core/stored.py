"""The dataclasses that may be stored. Each names its own kind, and its fields are the format.

To change a kind once it is released, raise `FORMAT_VERSION`, add a migration, and run
tests/stored/make.py.
"""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, NamedTuple, TypeVar

Class = TypeVar("Class", bound=type)


class Kind(NamedTuple):
    name: str
    make: Any  # the dataclass
    fields: list[str]


# These are the only classes that a file can ask for.
KINDS_BY_NAME: dict[str, Kind] = {}
KINDS_BY_CLASS: dict[type, Kind] = {}


def stored(name: str, without: tuple[str, ...] = ()) -> Callable[[Class], Class]:
    """Let a dataclass be stored under this name, `without` the fields that only sampling needs."""

    def register(make: Any) -> Any:
        kept = [each.name for each in fields(make) if each.init and each.name not in without]
        KINDS_BY_NAME[name] = KINDS_BY_CLASS[make] = Kind(name, make, kept)
        return make

    return register
