"""A signal in a user's data."""

from _job import Job, run
from semipsd import reconstruct
from semipsd.posterior.store import restore


def main(job: Job) -> None:
    network = [restore(path)["series"] for path in job.input.series]
    fit = reconstruct(network, **job.params.signal, **job.params.settings, threads=job.threads)
    fit.save(job.output[0])


run(main)
