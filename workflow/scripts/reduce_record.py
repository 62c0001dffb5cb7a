"""One file of a long record, as the sums over its epochs."""

from _job import Job, run
from semipsd.core.settings import Settings
from semipsd.fit.epochs.reduction import reduce_records
from semipsd.mcmc.driver import one_blas_thread
from semipsd.readers.records import file_of, read_records
from semipsd.store.records import write_stored


def main(job: Job) -> None:
    settings, files = Settings(**job.params.settings), [file_of(job.params.request)]
    records = read_records(files, settings.epoch_length, job.params.among_others)
    with one_blas_thread():
        write_stored([*reduce_records({"": records}, settings)], job.output[0])


run(main)
