"""One table of every chain's convergence, and a trace plot for each experiment."""

from functools import partial

import pandas as pd

from _job import Job, run
from semipsd.export.tables import write_csv
from semipsd.plots.style import save_figure
from semipsd_workflow.paper.figures import draw_traces
from semipsd_workflow.paper.tables import read_summaries


def main(job: Job) -> None:
    summaries = read_summaries(job.input)
    table = pd.concat(
        {name: tables["diagnostics"] for name, tables in summaries.items()}, names=["experiment"]
    )
    write_csv(job.output.table, table.reset_index("experiment"))
    for (name, tables), path in zip(summaries.items(), job.output.traces, strict=True):
        save_figure(partial(draw_traces, name=name, table=tables["traces"]), path)


run(main)
