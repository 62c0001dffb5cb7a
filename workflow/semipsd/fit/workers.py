"""Other processes, for fits so short that their Python would keep threads waiting on each other."""

import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from semipsd.core.errors import InputError

T = TypeVar("T")
MOST_WORKERS = 15  # Each has the libraries in its own memory.


class Workers:
    """Work goes to a worker that is idle. Otherwise, or if that fails, it is done here.

    So nothing waits for a worker to start, and no result depends on where it was made.
    """

    def __init__(self) -> None:
        self._pools: list[Any] = []
        self._idle: SimpleQueue[Any] = SimpleQueue()
        self._lock = threading.Lock()
        self._has_started = False

    def start(self, count: int, prepare: Callable[[], object]) -> None:
        """Start so many, unless that has been done. Each is ready once it has run `prepare`."""
        from loky import ProcessPoolExecutor  # Unlike Python's own, it does not run __main__ again.

        # Some processes may start no others, such as those of a user's own pool.
        with self._lock, suppress(Exception):
            if self._has_started:
                return
            self._has_started = True
            variables = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OMP_NUM_THREADS": "1"}
            for _ in range(min(count, MOST_WORKERS)):
                pool = ProcessPoolExecutor(1, initializer=_leave_signals_to_parent, env=variables)
                self._pools.append(pool)
                pool.submit(prepare).add_done_callback(self._when_ready(pool))

    def run(self, function: Callable[..., T], *arguments: Any) -> T:
        try:
            pool = self._idle.get_nowait()
        except Empty:
            return function(*arguments)
        try:
            result = pool.submit(function, *arguments).result()
        except InputError:
            self._idle.put(pool)
            raise
        except Exception:
            if self._pools:  # They have not been stopped.
                return function(*arguments)
            raise
        self._idle.put(pool)
        return result

    def stop(self) -> None:
        with self._lock:
            pools, self._pools = self._pools, []
            self._has_started = True
        for pool in pools:
            pool.shutdown(kill_workers=True)

    def _when_ready(self, pool: Any) -> Callable[[Future], None]:
        def offer(prepared: Future) -> None:
            if not prepared.cancelled() and prepared.exception() is None:
                self._idle.put(pool)

        return offer


def _leave_signals_to_parent() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            threading.Event().wait(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
