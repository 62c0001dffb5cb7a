"""A run's chains, reduced to tables."""

from _job import Job, run
from semipsd.paper.summary import summarise
from semipsd.paper.tables import TABLES
from semipsd.results.storage import load_parts
from semipsd.store.inputs import load_input
from semipsd.store.parquet import write_frame


def main(job: Job) -> None:
    tables = summarise(**load_input(job.input.series), fit=load_parts(job.input.chains))
    for name, path in zip(TABLES, job.output, strict=True):
        write_frame(path, tables[name])


run(main)
