"""One figure, as PDF and PNG."""

from _job import Job, run
from semipsd.plots.style import save_figure
from semipsd_workflow.paper.figures import draw_figure
from semipsd_workflow.paper.tables import read_summaries


def main(job: Job) -> None:
    summaries = read_summaries(job.input)
    save_figure(lambda figure: draw_figure(figure, job.params.spec, summaries), *job.output)


run(main)
