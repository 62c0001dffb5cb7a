"""The spectrogram of one series."""

from _job import Job, run
from semipsd.core.settings import Settings
from semipsd.fit.spectrogram.fit import fit_surface
from semipsd.store.records import write_stored
from semipsd_workflow.inputs import load_input


def main(job: Job) -> None:
    settings = Settings(**job.params.settings, threads=job.threads)
    write_stored(fit_surface(load_input(job.input.series)["series"], settings), job.output[0])


run(main)
