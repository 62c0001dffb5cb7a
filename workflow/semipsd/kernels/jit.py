"""How kernels are compiled and cached."""

import hashlib
import logging
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from semipsd.core.cache import writable_cache
from semipsd.core.workarounds import (
    cache_by_name,
    forgive_cache_faults,
    load_without_the_compiler,
    numba_cache_in,
    pipeline_without_machine_code,
)

config: Any = numba.config
F = TypeVar("F", bound=Callable)

# Enough to vectorise sums. Full fastmath would also drop the checks for NaN and infinity,
# on which the rejection of impossible proposals relies.
FASTMATH = {"reassoc", "contract", "arcp", "nsz"}
OPTIONS: dict[str, Any] = {
    "fastmath": FASTMATH,
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,  # a second copy of the kernel, for callers in C
}
LINKED: Any = OPTIONS | {"_nrt": False, "pipeline_class": pipeline_without_machine_code()}
INLINED: Any = LINKED | {"forceinline": True}


def helper(function: F) -> F:
    """Compile a function for kernels to call. It must allocate no array.

    Without reference counts on its arguments, a call costs next to nothing.
    """
    return register_jitable(**INLINED)(function)


def routine(function: F) -> F:
    """A helper that is too long to gain from inlining, which would only slow the compiler."""
    return register_jitable(**LINKED)(function)


def kernel(function: F) -> F:
    """Compile a function that Python calls, always with the same types, and cache it.

    With one signature per kernel and one folder per CPU, jobs that race to fill the cache
    write the same files, each by a rename, and cannot corrupt it (numba issue 10128).
    """
    folder = cache_folder()
    with numba_cache_in(folder):
        compiled = numba.njit(**OPTIONS, cache=folder is not None)(function)
    if folder and not config.DISABLE_JIT:
        cache_by_name(compiled, folder)
        load_without_the_compiler(compiled)
        forgive_cache_faults(compiled)
    return cast(F, compiled)


def is_cached(kernel: Any) -> bool:
    folder = cache_folder()
    if folder is None or config.DISABLE_JIT:
        return False
    return any(folder.glob(f"{kernel.__module__}.{kernel.__name__}.*.nbc"))


def awaits_caching(kernel: Any) -> bool:
    """Whether it is yet to be compiled, and would then be cached."""
    caching = cache_folder() and not config.DISABLE_JIT
    return bool(caching and not kernel.signatures and not is_cached(kernel))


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


@cache
def cache_folder() -> Path | None:
    """Named after all kernel sources: numba itself misses a change in a callee's file."""
    cpu = (
        config.CPU_NAME or llvmlite.binding.get_host_cpu_name(),
        config.CPU_FEATURES or numba.core.codegen.get_host_cpu_features(),
    )
    key = hashlib.sha256(repr((sys.version, numba.__version__, np.__version__, cpu)).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        key.update(source.read_bytes())
    return writable_cache(f"kernels-{key.hexdigest()[:16]}")
