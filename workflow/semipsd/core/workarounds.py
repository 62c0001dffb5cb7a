"""Every workaround for Snakemake and numba.

tests/core/test_workarounds.py shows the fault behind each. When such a test fails, the fault is
gone, and its workaround can go.
"""

import os
import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any, NoReturn

# Snakemake


def allow_any_interpreter_path() -> None:
    """Snakemake puts `sys.executable` in shell commands unquoted. So jobs find it by PATH."""
    if shlex.quote(sys.executable) != sys.executable:
        folder, sys.executable = os.path.split(sys.executable)
        os.environ["PATH"] = os.pathsep.join([folder, os.environ.get("PATH", os.defpath)])


def planned_rules(workflow: Any) -> set[str]:
    """Hooks are not told which jobs the run has, so this asks the private job graph."""
    return {job.rule.name for job in workflow.dag.needrun_jobs(exclude_finished=False)}


def runs_many_jobs_here(workflow: Any) -> bool:
    """As for `planned_rules`. Hooks are not told the executor either."""
    return workflow.local_exec and sum(1 for _ in workflow.dag.needrun_jobs()) >= 12


def inert_caption(text: str) -> str:
    """The report reads a caption as reStructuredText, and embeds parameters unescaped."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split())).replace("<", "‹")


# numba


@contextmanager
def numba_cache_in(folder: object) -> Iterator[None]:
    """A function's cache folder is no option: numba reads a global one as it decorates."""
    config: Any = import_module("numba").config
    theirs, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        config.CACHE_DIR = theirs


def start_numba_without_blas() -> None:
    """numba imports SciPy's BLAS only to see if it is there: a tenth of a short job's time.

    For a process of our own, since kernels compiled in it later would find no BLAS.
    """
    if "scipy.linalg" not in sys.modules:
        sys.modules["scipy.linalg"] = None  # type: ignore[assignment]
        import_module("numba.np.arraymath")
        del sys.modules["scipy.linalg"]


def exit_without_teardown() -> NoReturn:
    """At exit, freeing numba's objects one by one takes longer than a short job's work."""
    os._exit(0)
