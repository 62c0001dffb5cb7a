"""The progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from semipsd.core.settings import Settings


@contextmanager
def progress_bar(settings: Settings, fits: int) -> Iterator[Callable[[int], object]]:
    """Shown on a terminal, once a fit has taken a second."""
    if not (sys.stderr.isatty() if settings.progress is None else settings.progress):
        yield lambda iterations: None
        return
    from tqdm import tqdm

    schedule = settings.schedule
    total = None if schedule.automatic else fits * schedule.chains * schedule.iterations
    with tqdm(total=total, desc="sampling", unit_scale=True, delay=1, leave=False) as bar:
        yield bar.update
