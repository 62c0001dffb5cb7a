"""The files that the command line would write, for one sample."""

from pathlib import Path

from _job import Job, run
from semipsd.export.folder import export
from semipsd.plots.style import save_figure
from semipsd.results.storage import load_parts
from semipsd.results.views import named_shape, overview


def main(job: Job) -> None:
    fit = load_parts(job.input)
    export(fit, Path(job.output[0]).parent, shape=named_shape(fit, job.params.shape))
    save_figure(overview(fit), job.output[1])


run(main)
