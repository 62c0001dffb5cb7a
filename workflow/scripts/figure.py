"""One figure, as PDF and PNG."""

from _job import Job, run
from semipsd.paper.figures import draw_figure
from semipsd.paper.tables import read_summaries
from semipsd.plots.style import save_figure


def main(job: Job) -> None:
    summaries = read_summaries(job.input)
    save_figure(lambda figure: draw_figure(figure, job.params.spec, summaries), *job.output)


run(main)
