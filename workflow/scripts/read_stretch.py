"""One row's stretch, cut from a user's file."""

from _job import Job, run
from semipsd.io.readers import read_series
from semipsd.io.source import Request
from semipsd.posterior.store import save


def main(job: Job) -> None:
    request = dict(job.params.request)
    save({"series": read_series(request.pop("file"), Request(**request))}, job.output[0])


run(main)
