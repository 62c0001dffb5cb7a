"""The tables and the provenance as pages, for the report."""

from pathlib import Path

import pandas as pd

from _job import Job, run
from semipsd_workflow.pages import write_provenance_page, write_table_page


def main(job: Job) -> None:
    for table, page in zip(job.input, job.output, strict=False):
        write_table_page(page, pd.read_csv(table))
    write_provenance_page(job.output[-1], Path(job.input[0]).parent)


run(main)
