"""The files that the command line would write, for one sample."""

from pathlib import Path

from _job import Job, run
from semipsd.fitting import join
from semipsd.io.export import export
from semipsd.plots.style import save_figure
from semipsd.posterior.store import load


def main(job: Job) -> None:
    fit = join([*map(load, job.input)])
    export(fit, Path(job.output[0]).parent)
    save_figure(fit._draw, job.output[1])


run(main)
