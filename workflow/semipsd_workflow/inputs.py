"""The workflow's intermediate files. They are apart from posteriors, so need no sampler."""

from os import PathLike
from typing import Any

from semipsd.core.basis import Basis, Prepared
from semipsd.core.series import Series
from semipsd.store.records import read_records, write_records
from semipsd_workflow.simulate.truth import Truth

CLASSES = {"basis": Basis, "catalogue": Prepared, "series": Series, "truth": Truth}


def save_input(thing: Any, path: str | PathLike) -> None:
    write_records(thing, path, CLASSES)


def load_input(path: str | PathLike) -> Any:
    return read_records(path, CLASSES, "one of the workflow's inputs")
