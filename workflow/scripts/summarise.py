"""A run's chains, reduced to tables."""

from _job import Job, run
from semipsd.fitting import join
from semipsd.io.parquet import write_frame
from semipsd.paper.summary import summarise
from semipsd.paper.tables import TABLES
from semipsd.posterior.store import load, restore


def main(job: Job) -> None:
    tables = summarise(**restore(job.input.series), fit=join([*map(load, job.input.chains)]))
    for name, path in zip(TABLES, job.output, strict=True):
        write_frame(path, tables[name])


run(main)
