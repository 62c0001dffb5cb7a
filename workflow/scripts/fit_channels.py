"""The cross-spectra of a user's channels."""

from _job import Job, run
from semipsd.core.settings import Settings
from semipsd.fit.dispatch import fit_csd
from semipsd.readers.channels import named
from semipsd.store.records import write_stored
from semipsd_workflow.inputs import load_input


def main(job: Job) -> None:
    channels = named([each for path in job.input.series for each in load_input(path)["channels"]])
    settings = Settings(**job.params.settings, threads=job.threads)
    write_stored(fit_csd(channels, settings), job.output[0])


run(main)
