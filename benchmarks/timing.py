"""Times that can be compared, on a machine whose speed varies."""

import time

import numpy as np


def timed(job):
    start = time.perf_counter()
    result = job()
    return time.perf_counter() - start, result


def best_times(*jobs, repeats=3):
    """Interleaved, so that a slow spell of the machine falls on all alike."""
    return np.min([[timed(job)[0] for job in jobs] for _ in range(repeats)], axis=0)
