"""Signs of life from a long fit."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from semipsd.core.settings import Settings

Progress = Callable[[int], object]  # is told of each batch of iterations
# Seconds between lines.
SHORTEST_WAIT = 10.0
LONGEST_WAIT = 60.0


def progress_report(settings: Settings, fits: int) -> AbstractContextManager[Progress]:
    """A bar on a terminal, once a fit has taken a second. Elsewhere, a line now and then."""
    schedule = settings.schedule
    total = None if schedule.automatic else fits * schedule.chains * schedule.iterations
    return counting(settings, total, "iterations")


def counting(settings: Settings, total: int | None, unit: str) -> AbstractContextManager[Progress]:
    """Return the same for any kind of work."""
    if settings.progress is False or sys.stderr is None:
        return nullcontext(lambda done: None)
    return (_bar if settings.progress or sys.stderr.isatty() else _lines)(total, unit)


@contextmanager
def _bar(total: int | None, unit: str) -> Iterator[Progress]:
    from tqdm import tqdm

    scaled = {"unit": f" {unit}", "unit_scale": not total or total >= 1000}
    with tqdm(total=total, desc="sampling", delay=1, leave=False, **scaled) as bar:
        yield bar.update


@contextmanager
def _lines(total: int | None, unit: str) -> Iterator[Progress]:
    """They come from a thread of their own, as a pilot fit reports nothing."""
    batches = list[int]()
    over = threading.Event()
    start = time.monotonic()

    def report() -> None:
        elapsed = 0.0
        aim = f"of {total:,}" if total else "so far"
        while not over.wait(min(max(elapsed / 2, SHORTEST_WAIT), LONGEST_WAIT)):
            elapsed = time.monotonic() - start
            stage = f"{sum(batches):,} {unit} {aim}" if batches else "preparing the chains"
            print(f"Still fitting after {elapsed:.0f} s: {stage}.", file=sys.stderr, flush=True)

    threading.Thread(target=report, daemon=True).start()
    try:
        yield batches.append
    finally:
        over.set()
