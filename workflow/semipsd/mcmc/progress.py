"""Signs of life from a long fit."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from semipsd.core.settings import Settings

# Seconds between lines.
SHORTEST_WAIT = 10.0
LONGEST_WAIT = 60.0


class Progress:
    """It is told of each batch of work, and of how the fit stands. It shows them on any bar."""

    def __init__(self, bar: Any = None) -> None:
        self.bar = bar
        self.batches: list[int] = []
        self.standing = ""

    def __call__(self, done: int) -> None:
        self.batches.append(done)
        if self.bar is not None:
            self.bar.update(done)

    def stands(self, text: str) -> None:
        self.standing = text
        if self.bar is not None:
            self.bar.set_postfix_str(text, refresh=False)


def progress_report(settings: Settings, fits: int) -> AbstractContextManager[Progress]:
    """A bar on a terminal, once a fit has taken a second. Elsewhere, a line now and then."""
    schedule = settings.schedule
    total = None if schedule.automatic else fits * schedule.chains * schedule.iterations
    return counting(settings, total, "iterations")


def counting(settings: Settings, total: int | None, unit: str) -> AbstractContextManager[Progress]:
    """Return the same for any kind of work."""
    if settings.progress is False or sys.stderr is None:
        return nullcontext(Progress())
    return (_bar if settings.progress or sys.stderr.isatty() else _lines)(total, unit)


@contextmanager
def _bar(total: int | None, unit: str) -> Iterator[Progress]:
    from tqdm import tqdm

    scaled = {"unit": f" {unit}", "unit_scale": not total or total >= 1000}
    with tqdm(total=total, desc="sampling", delay=1, leave=False, **scaled) as bar:
        yield Progress(bar)


@contextmanager
def _lines(total: int | None, unit: str) -> Iterator[Progress]:
    """They come from a thread of their own, as a pilot fit reports nothing."""
    progress = Progress()
    over = threading.Event()
    start = time.monotonic()

    def report() -> None:
        elapsed = 0.0
        while not over.wait(min(max(elapsed / 2, SHORTEST_WAIT), LONGEST_WAIT)):
            elapsed = time.monotonic() - start
            done = sum(progress.batches)
            aim = (
                f"of {total:,}" if total and done <= total else "so far"
            )  # A fit may be made anew.
            stage = f"{done:,} {unit} {aim}" if done else "preparing the chains"
            stage = "; ".join(filter(None, [stage, progress.standing]))
            print(f"Still fitting after {elapsed:.0f} s: {stage}.", file=sys.stderr, flush=True)

    threading.Thread(target=report, daemon=True).start()
    try:
        yield progress
    finally:
        over.set()
