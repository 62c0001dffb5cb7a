"""The catalogue's waveforms, aligned and on one grid."""

from _job import Job, run
from semipsd.catalogue.sources import open_catalogue
from semipsd.store.records import write_stored


def main(job: Job) -> None:
    catalogue = open_catalogue(**job.params.catalogue)
    write_stored(catalogue.prepared(float(job.params.sample_rate)), job.output[0])


run(main)
