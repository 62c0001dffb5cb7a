"""How many threads a job may use."""

import os


def available_threads() -> int:
    """The cores that this process may use. Snakemake and batch systems set OMP_NUM_THREADS."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    given = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(cores or 1, int(given)) if given.isdigit() else cores or 1)
