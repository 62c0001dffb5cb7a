"""One row's stretch, cut from a user's file."""

from _job import Job, run
from semipsd.readers.channels import read_channels
from semipsd.readers.files import read_series
from semipsd.readers.request import Request
from semipsd.store.records import write_stored


def main(job: Job) -> None:
    options = dict(job.params.request)
    path, request = options.pop("file"), Request(**options)
    if job.params.channels:
        write_stored({"channels": read_channels(path, request)}, job.output[0])
    else:
        write_stored({"series": read_series(path, request)}, job.output[0])


run(main)
