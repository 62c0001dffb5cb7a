"""Ctrl-C on the command line, which ends a fit early and keeps what it has."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

requested = threading.Event()  # a signal is the whole process's, and so is this


@contextmanager
def finishing_early() -> Iterator[None]:
    """Within this, the first Ctrl-C only sets `requested`. A second one acts as usual."""
    usual = signal.getsignal(signal.SIGINT)
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        yield
        return

    def request(*_: object) -> None:
        requested.set()
        signal.signal(signal.SIGINT, usual)
        print("Stopping, to write the result so far. Ctrl-C again discards it.", file=sys.stderr)

    signal.signal(signal.SIGINT, request)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        requested.clear()
