"""The PSD of one segment."""

import sys
from importlib import import_module

from _job import Job, run
from semipsd.fitting import fit_segment
from semipsd.posterior.store import restore
from semipsd.settings import Settings


def main(job: Job) -> None:
    # numba imports SciPy's BLAS only to see if it is there. No noise kernel uses it, and over many
    # short jobs that import is a tenth of the time.
    sys.modules["scipy.linalg"] = None  # type: ignore[assignment]
    import_module("numba.np.arraymath")
    del sys.modules["scipy.linalg"]

    settings = Settings(**job.params.settings, threads=job.threads)
    series = restore(job.input.series)["series"]
    fit_segment(series, settings, int(job.wildcards.segment) - 1).save(job.output[0])


run(main)
