"""The catalogue's waveforms, aligned and on one grid."""

from _job import Job, run
from semipsd.catalogue.sources import open_catalogue
from semipsd.posterior.store import save


def main(job: Job) -> None:
    catalogue = open_catalogue(**job.params.catalogue)
    save(catalogue.prepared(float(job.params.sample_rate)), job.output[0])


run(main)
