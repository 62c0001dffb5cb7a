"""A run as `make` shows it: a progress bar in place of Snakemake's account of each job."""

import atexit
import logging
import sys

from tqdm import tqdm

from semipsd_workflow.workarounds import filter_the_console


class Progress(logging.Filter):
    """For the console alone. Warnings and errors pass, and the log file keeps everything."""

    def __init__(self) -> None:
        self.bar: tqdm | None = None
        self.failed = False

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            self.failed |= record.levelno >= logging.ERROR
            self.close()
            return True
        event, facts = getattr(record, "event", None), vars(record)
        if event == "run_info" and not self.failed:
            self.advance(0, facts.get("stats", {}).get("total"))
        elif event == "progress" and not self.failed:
            self.advance(facts["done"], facts["total"])
        text = str(record.msg)
        return text.startswith("Nothing to be done") or (self.failed and "log(s)" in text)

    def advance(self, done: int, total: int | None) -> None:
        if self.bar is None:
            # In a log file a bar cannot redraw itself, so it is drawn less often.
            wait = 0.2 if sys.stderr.isatty() else 20
            form = "{percentage:3.0f}%|{bar}| {n} of {total} jobs, {elapsed}"
            self.bar = tqdm(
                initial=done, total=total, bar_format=form, mininterval=wait, maxinterval=wait
            )
        self.bar.total = total
        self.bar.update(done - self.bar.n)
        if done == total:
            self.close()

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
            self.bar = None


def calm(logger: logging.Logger) -> None:
    atexit.register((progress := Progress()).close)
    filter_the_console(logger, progress)
