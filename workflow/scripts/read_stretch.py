"""One row's stretch, cut from a user's file."""

from _job import Job, run
from semipsd.readers.formats import read_series
from semipsd.readers.request import Request
from semipsd.store.inputs import save_input


def main(job: Job) -> None:
    request = dict(job.params.request)
    save_input({"series": read_series(request.pop("file"), Request(**request))}, job.output[0])


run(main)
