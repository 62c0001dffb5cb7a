"""All that reaches into numba's private parts.

Each function here only saves time or forgives a fault. If a release of numba lacks a name that one
needs, it does nothing, and kernels compile and load in numba's usual way. docs/performance.md says
what each is for, and tests/kernels/test_internals.py hides each name.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from importlib import import_module
from typing import Any

MISSING = (AttributeError, ImportError, TypeError)  # What a name that is gone or changed raises.


def private(path: str) -> Any:
    """Return the object at a path such as "module:Class.member" within numba.core."""
    module, _, members = path.partition(":")
    return reduce(getattr, members.split("."), import_module(f"numba.core.{module}"))


def cache_by_name(kernel: Any, folder: object) -> None:
    """Let all installs of the same sources share a kernel, in a folder that is named after them.

    numba knows a kernel by its file's path and time, so each install would compile it again.
    """
    with suppress(*MISSING):
        files = private("caching:IndexDataCacheFile")
        kernel._cache._cache_file = files(str(folder), kernel.__name__, source_stamp=None)


def check_cached_code(kernel: Any) -> None:
    """Store a digest with the machine code, and take code that no longer matches it as absent.

    numba would load damaged code, which crashes the interpreter.
    """
    with suppress(*MISSING):
        files = kernel._cache._cache_file
        dumps, load, save = private("serialize:dumps"), files.load, files.save

        def save_checked(key: object, compiled: object) -> None:
            content = dumps(compiled)
            save(key, (content, hashlib.sha256(content).digest()))

        def load_checked(key: object) -> object:
            content, digest = load(key) or (b"", None)
            return pickle.loads(content) if hashlib.sha256(content).digest() == digest else None

        files.load = load_checked
        files.save = save_checked


def forgive_cache_faults(kernel: Any) -> None:
    """Compile a kernel again if its cache cannot be read, and go on if it cannot be written.

    numba raises whatever its cache does, as on an empty file after a crash, or on a full disk.
    """
    with suppress(*MISSING):
        cache = kernel._cache
        load = _forgiving(cache.load_overload, cache.flush)
        save = _forgiving(cache.save_overload, lambda: None)
        cache.load_overload = load
        cache.save_overload = save


def _forgiving(action: Callable, mend: Callable[[], object]) -> Callable:
    def attempt(*arguments: Any) -> Any:
        try:
            return action(*arguments)
        except Exception:
            with suppress(OSError):
                mend()
            return None

    return attempt


def helper_options() -> dict[str, Any]:
    """Return the option that spares a function the reference counts of its arguments.

    With those counts, the calls within a kernel would take most of its time.
    """
    with suppress(*MISSING):
        private("options:DefaultOptions._nrt")
        return {"_nrt": False}
    return {}
