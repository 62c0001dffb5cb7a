"""The table of unit-root tests."""

from _job import Job, run
from semipsd.io.export import write_csv
from semipsd.paper.unit_roots import unit_root_table
from semipsd.posterior.store import restore


def main(job: Job) -> None:
    write_csv(job.output[0], unit_root_table(restore(job.input[0])["series"]))


run(main)
