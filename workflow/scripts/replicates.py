"""Error and coverage over an experiment's replicates."""

from itertools import groupby
from pathlib import Path

import pandas as pd

from _job import Job, run
from semipsd.export.tables import write_csv
from semipsd.plots.style import save_figure
from semipsd_workflow.paper.checks import scores
from semipsd_workflow.paper.figures import draw_replicates
from semipsd_workflow.paper.tables import read_summaries


def main(job: Job) -> None:
    rows = []
    for name, paths in groupby(job.input, lambda path: Path(path).parent.name):
        summary = read_summaries(paths)[name]
        rows.append(
            {
                "replicate": name,
                "catalogue": summary["psd"].attrs.get("catalogue"),
                **scores(summary),
            }
        )
    table, source = pd.DataFrame(rows), rows[0]["catalogue"]
    title = job.wildcards.experiment + (f", with {source}" if source else "")
    write_csv(job.output[0], table)
    save_figure(lambda figure: draw_replicates(figure, title, table), job.output[1])


run(main)
