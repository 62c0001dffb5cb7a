"""What every script shares: its log, and errors without a traceback."""

import gc
import logging
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stderr
from typing import Any

from semipsd.core.errors import InputError
from semipsd.core.interruption import terminating_cleanly
from semipsd_workflow.paper.warm import hand_over

hand_over()
gc.disable()  # a job is short, and collecting during the imports would take a fifth of its start

Job = Any  # the object that Snakemake hands to a script


def run(main: Callable[[Job], None]) -> None:
    gc.freeze()
    gc.set_threshold(100_000)
    gc.enable()
    job, started = sys.modules["__main__"].snakemake, time.monotonic()
    logging.raiseExceptions = False  # a full disk is reported once, by the write that matters
    file = logging.FileHandler(job.log[0], "w")
    logging.basicConfig(handlers=[file], format="%(asctime)s %(message)s", force=True)
    logging.captureWarnings(True)
    log = logging.getLogger("semipsd")
    log.setLevel(logging.INFO)
    try:
        # Signs of life go to the log, or they would break into the workflow's progress bar.
        with terminating_cleanly(), redirect_stderr(file.stream):  # type: ignore[type-var]
            main(job)
    except KeyboardInterrupt:
        log.error("Interrupted")
        sys.exit(f"{job.rule} was interrupted")
    except (InputError, OSError) as error:
        log.error("%s", error)
        sys.exit(f"Error in {job.rule}: {error}")
    except Exception:
        log.exception("Failed")
        raise
    log.info("Finished in %.1f s, using %d MB", time.monotonic() - started, peak_megabytes())
    logging.shutdown()


def peak_megabytes() -> int:
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak >> (20 if sys.platform == "darwin" else 10)
