"""The PSD of one segment."""

from _job import Job, run
from semipsd.core.settings import Settings
from semipsd.fit.dispatch import fit_part
from semipsd.store.records import write_stored
from semipsd_workflow.inputs import load_input


def main(job: Job) -> None:
    settings = Settings(**job.params.settings, threads=job.threads)
    series = load_input(job.input.series)["series"]
    write_stored(fit_part(series, settings, int(job.wildcards.segment) - 1), job.output[0])


run(main)
