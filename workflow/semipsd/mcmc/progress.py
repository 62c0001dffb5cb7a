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
    if settings.progress is False or sys.stderr is None:
        return nullcontext(lambda iterations: None)
    schedule = settings.schedule
    total = None if schedule.automatic else fits * schedule.chains * schedule.iterations
    return _bar(total) if settings.progress or sys.stderr.isatty() else _lines(total)


@contextmanager
def _bar(total: int | None) -> Iterator[Progress]:
    from tqdm import tqdm

    with tqdm(total=total, desc="sampling", unit_scale=True, delay=1, leave=False) as bar:
        yield bar.update


@contextmanager
def _lines(total: int | None) -> Iterator[Progress]:
    """They come from a thread of their own, as a pilot fit reports nothing."""
    batches = list[int]()
    over = threading.Event()
    start = time.monotonic()

    def report() -> None:
        elapsed = 0.0
        aim = f"of {total:,}" if total else "so far"
        while not over.wait(min(max(elapsed / 2, SHORTEST_WAIT), LONGEST_WAIT)):
            elapsed = time.monotonic() - start
            stage = f"{sum(batches):,} iterations {aim}" if batches else "preparing the chains"
            print(f"Still fitting after {elapsed:.0f} s: {stage}.", file=sys.stderr, flush=True)

    threading.Thread(target=report, daemon=True).start()
    try:
        yield batches.append
    finally:
        over.set()
