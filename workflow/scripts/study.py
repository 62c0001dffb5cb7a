"""A study's checks and its plot."""

from importlib import import_module

import pandas as pd

from _job import Job, run
from semipsd.export.tables import write_csv
from semipsd.plots.style import save_figure
from semipsd.store.parquet import read_frame
from semipsd_workflow.studies.common import check_table, draw_study


def main(job: Job) -> None:
    study = import_module(f"semipsd_workflow.studies.{job.wildcards.study}")
    trials = pd.concat(map(read_frame, job.input), ignore_index=True)
    write_csv(job.output[0], check_table(study, trials))
    save_figure(lambda figure: draw_study(figure, study, trials), job.output[1])


run(main)
