"""The spectrogram of one series."""

from _job import Job, run
from semipsd.core.settings import Settings
from semipsd.fit.spectrogram.fit import fit_surface
from semipsd.store.posteriors import save_posterior
from semipsd_workflow.inputs import load_input


def main(job: Job) -> None:
    settings = Settings(**job.params.settings, threads=job.threads)
    save_posterior(fit_surface(load_input(job.input.series)["series"], settings), job.output[0])


run(main)
