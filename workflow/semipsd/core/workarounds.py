"""Every workaround for Snakemake and numba.

tests/core/test_workarounds.py shows the fault behind each. When such a test fails, the fault is
gone, and its workaround can go.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from typing import Any, NoReturn


@contextmanager
def numba_cache_in(folder: object) -> Iterator[None]:
    """A function's cache folder is no option: numba reads a global one as it decorates."""
    config: Any = import_module("numba").config
    theirs, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        config.CACHE_DIR = theirs


def cache_by_name(kernel: Any, folder: object) -> None:
    """numba knows a kernel by its file's path and time, so each install would compile it again.

    The folder must be named after the sources instead.
    """
    files = import_module("numba.core.caching").IndexDataCacheFile
    name = f"{kernel.__module__}.{kernel.__name__}"
    kernel._cache._cache_file = files(str(folder), name, source_stamp=None)  # noqa: SLF001


def forgive_cache_faults(kernel: Any) -> None:
    """numba raises whatever its cache does: on an empty file after a crash, or on a full disk."""
    cache = kernel._cache  # noqa: SLF001
    load, save = cache.load_overload, cache.save_overload

    def load_or_forget(*key: Any) -> Any:
        try:
            return load(*key)
        except Exception:
            with suppress(OSError):
                cache.flush()
            return None  # so it is compiled again

    def save_or_go_on(*entry: Any) -> None:
        with suppress(Exception):
            save(*entry)

    cache.load_overload, cache.save_overload = load_or_forget, save_or_go_on


@cache
def pipeline_without_machine_code() -> type:
    """numba optimises each function and makes its machine code, even if only kernels call it.

    They link its intermediate code, and do all that again. This pipeline leaves it to them.
    """
    from numba.core import codegen, compiler

    class Library(codegen.JITCodeLibrary):
        def _optimize_final_module(self) -> None:
            self._finalized = True  # or the copy that callers link would wait for this method
            self._get_module_for_linking()
            for function in self._final_module.functions:
                if not function.is_declaration:
                    function.linkage = "available_externally"

    class Pipeline(compiler.Compiler):
        def __init__(self, typing: Any, target: Any, library: None, *rest: Any) -> None:
            super().__init__(typing, target, Library(target.codegen(), "helper"), *rest)

    return Pipeline


def load_without_the_compiler(kernel: Any) -> None:
    """numba imports all that it can compile before it looks in its cache.

    That takes as long as a short fit. A cached kernel needs only the memory manager.
    """
    cache = kernel._cache  # noqa: SLF001

    def load(signature: Any, context: Any) -> Any:
        import_module("numba.core.runtime").rtsys.initialize(context)
        return cache._load_overload(signature, context)  # noqa: SLF001

    cache.load_overload = load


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
