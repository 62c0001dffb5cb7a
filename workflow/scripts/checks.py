"""The paper's claims, measured."""

from _job import Job, run
from semipsd.export.tables import write_csv
from semipsd_workflow.paper.checks import check_figures
from semipsd_workflow.paper.tables import read_summaries


def main(job: Job) -> None:
    write_csv(job.output[0], check_figures(job.params.figures, read_summaries(job.input)))


run(main)
