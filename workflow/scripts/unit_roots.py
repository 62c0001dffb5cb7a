"""The table of unit-root tests."""

from _job import Job, run
from semipsd.export.tables import write_csv
from semipsd_workflow.inputs import load_input
from semipsd_workflow.paper.unit_roots import unit_root_table


def main(job: Job) -> None:
    write_csv(job.output[0], unit_root_table(load_input(job.input[0])["series"]))


run(main)
