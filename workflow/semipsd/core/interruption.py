"""Ctrl-C on the command line, or a scheduler's SIGTERM. Either ends a fit and keeps what it has."""

import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

requested = threading.Event()  # a signal is the whole process's, and so is this


@contextmanager
def terminating_cleanly() -> Iterator[None]:
    """Within this, SIGTERM raises KeyboardInterrupt, so that partial files are removed."""
    is_usual = signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    with _handling({signal.SIGTERM: signal.default_int_handler} if is_usual else {}):
        yield


@contextmanager
def finishing_early() -> Iterator[None]:
    """Within this, the first such signal only sets `requested`. A second one acts as usual."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    usual = {number: handler for number, handler in handlers.items() if callable(handler)}

    def request(*_: object) -> None:
        requested.set()
        _install(usual)
        print("Stopping, to write the result so far. Ctrl-C again discards it.", file=sys.stderr)

    try:
        with _handling(dict.fromkeys(usual, request)):
            yield
    finally:
        requested.clear()


@contextmanager
def _handling(handlers: Mapping[signal.Signals, Any]) -> Iterator[None]:
    is_allowed = threading.current_thread() is threading.main_thread()
    before = _install(handlers if is_allowed else {})
    try:
        yield
    finally:
        _install(before)


def _install(handlers: Mapping[signal.Signals, Any]) -> dict[signal.Signals, Any]:
    """Return those that they replace."""
    return {number: signal.signal(number, handler) for number, handler in handlers.items()}
