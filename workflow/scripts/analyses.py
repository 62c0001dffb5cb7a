"""One table of all samples: a row for each segment of each detector."""

import json
from pathlib import Path

import pandas as pd

from _job import Job, run
from semipsd.export.tables import write_csv
from semipsd.readers.sheet import read_sheet
from semipsd_workflow.overview import summary_rows
from semipsd_workflow.pages import write_provenance_page, write_table_page


def main(job: Job) -> None:
    table = pd.DataFrame(
        {"name": rows[0]["name"], "folder": Path(path).parent.name, **row}
        for rows, path in zip(read_sheet(job.config["samples"]).values(), job.input, strict=True)
        for row in summary_rows(json.loads(Path(path).read_text("utf-8")))
    )
    write_csv(job.output[0], table)
    write_table_page(job.output[1], table)
    write_provenance_page(job.output[2], Path(job.output[0]).parents[1])


run(main)
