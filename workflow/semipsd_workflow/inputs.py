"""The workflow's intermediate files. They are apart from posteriors, so need no sampler."""

from os import PathLike
from typing import Any

# A file can hold only the kinds of record whose classes have been imported.
from semipsd.core import basis, series  # noqa: F401
from semipsd.store.records import read_stored
from semipsd_workflow.simulate import truth  # noqa: F401


def load_input(path: str | PathLike) -> Any:
    """Return the series, bases and truths that a job stored by name, or its catalogue."""
    return read_stored(path, object, "one of the workflow's inputs")
