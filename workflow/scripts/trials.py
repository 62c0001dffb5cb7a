"""Some of a study's trials."""

from importlib import import_module

import pandas as pd

from _job import Job, run
from semipsd.core.seeds import derive
from semipsd.store.parquet import write_frame


def main(job: Job) -> None:
    name, params = job.wildcards.study, job.params
    trial = import_module(f"semipsd_workflow.studies.{name}").trial
    rows = [
        {"trial": index, **row}
        for index in params.trials
        for row in trial(index, derive(params.seed, name, index), **params.data)
    ]
    write_frame(job.output[0], pd.DataFrame(rows))


run(main)
