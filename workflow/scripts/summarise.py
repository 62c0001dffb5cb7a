"""A run's chains, reduced to tables."""

from _job import Job, run
from semipsd.results.storage import load_parts
from semipsd.store.parquet import write_frame
from semipsd_workflow.inputs import load_input
from semipsd_workflow.paper.summary import summarise
from semipsd_workflow.paper.tables import TABLES


def main(job: Job) -> None:
    tables = summarise(**load_input(job.input.series), fit=load_parts(job.input.chains))
    for name, path in zip(TABLES, job.output, strict=True):
        write_frame(path, tables[name])


run(main)
