"""The PSD of one segment."""

from _job import Job, run
from semipsd.fitting import fit_segment
from semipsd.posterior.store import restore
from semipsd.settings import Settings


def main(job: Job) -> None:
    settings = Settings(**job.params.settings, threads=job.threads)
    series = restore(job.input.series)["series"]
    fit_segment(series, settings, int(job.wildcards.segment) - 1).save(job.output[0])


run(main)
