"""How kernels are compiled and cached."""

import hashlib
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from semipsd.core.cache import writable_cache
from semipsd.core.imports import closure, digest, file_of
from semipsd.kernels import internals

config: Any = numba.config
F = TypeVar("F", bound=Callable)

# These are enough to vectorise sums. Full fastmath would also drop the checks for NaN and infinity,
# on which the rejection of impossible proposals relies.
FASTMATH = {"reassoc", "contract", "arcp", "nsz"}
OPTIONS: dict[str, Any] = {
    "fastmath": FASTMATH,
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,  # That is a second copy of the kernel, for callers in C.
}
LINKED: Any = OPTIONS | internals.helper_options()
INLINED: Any = LINKED | {"forceinline": True}


def helper(function: F) -> F:
    """Compile a function for kernels to call. It must allocate no array.

    Without reference counts on its arguments, a call costs next to nothing.
    """
    return register_jitable(**INLINED)(function)


def routine(function: F) -> F:
    """Compile a helper that is too long to gain from inlining, which would slow the compiler."""
    return register_jitable(**LINKED)(function)


def kernel(function: F) -> F:
    """Compile a function that Python calls, always with the same types, and cache it.

    With one signature for each kernel and one folder for each CPU, jobs that race to fill the cache
    write the same files, each by a rename, and cannot corrupt it (numba issue 10128).
    """
    folder = folder_of(function)
    if folder:
        with suppress(Exception), _caching_in(folder):
            compiled = numba.njit(**OPTIONS, cache=True)(function)
            internals.cache_by_name(compiled, folder)
            internals.check_cached_code(compiled)
            internals.forgive_cache_faults(compiled)
            return cast(F, compiled)
    return cast(F, numba.njit(**OPTIONS)(function))


def is_cached(kernel: Any) -> bool:
    """Return whether the cache has this kernel's machine code."""
    folder = folder_of(kernel)
    return folder is not None and any(folder.rglob(f"*{kernel.__name__}*.nbc"))


def awaits_caching(kernel: Any) -> bool:
    """Return whether this kernel is yet to be compiled, and would then be cached."""
    return folder_of(kernel) is not None and not kernel.signatures and not is_cached(kernel)


def folder_of(kernel: Callable) -> Path | None:
    """Return the folder that caches this kernel, or None if there can be none.

    It is named after the sources that the kernel's module imports, since numba itself misses a
    change in a callee's file. An edit to any other file leaves the kernel cached.
    """
    parent = cache_folder()
    if parent is None or config.DISABLE_JIT:
        return None
    return parent / _version_of(kernel.__module__)


@cache
def _version_of(module: str) -> str:
    return f"{module}-{digest(closure([file_of(module)]))}"


@cache
def cache_folder() -> Path | None:
    """Return the folder for the kernels of this processor and these versions of the libraries."""
    name = config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    features = config.CPU_FEATURES
    with suppress(RuntimeError):  # LLVM cannot list the features of every processor.
        features = features or llvmlite.binding.get_host_cpu_features().flatten()
    machine = (sys.version, numba.__version__, np.__version__, name, features, config.ENABLE_AVX)
    return writable_cache(f"kernels-{hashlib.sha256(repr(machine).encode()).hexdigest()[:16]}")


@contextmanager
def _caching_in(folder: Path) -> Iterator[None]:
    """A function's cache folder is no option of numba's: it reads a global one as it decorates."""
    theirs = config.CACHE_DIR
    config.CACHE_DIR = str(folder)
    try:
        yield
    finally:
        config.CACHE_DIR = theirs


@cache
def announce() -> None:
    """Say, once, why nothing seems to happen."""
    logging.getLogger("semipsd").warning(
        "Compiling the sampler for this machine. It takes up to a minute, and only once."
    )


class _Announcer(event.Listener):
    def on_start(self, compiling: event.Event) -> None:
        if compiling.data["dispatcher"].__module__.startswith("semipsd."):
            announce()

    def on_end(self, compiling: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())
