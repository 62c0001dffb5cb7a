"""A signal in a user's data."""

from _job import Job, run
from semipsd.core.settings import Settings, SignalSettings
from semipsd.fit.signal.options import reconstruct_signal
from semipsd.select.stretch import around_a_burst
from semipsd.store.records import write_stored
from semipsd_workflow.inputs import load_input


def main(job: Job) -> None:
    network = [load_input(path)["series"] for path in job.input.series]
    settings = Settings(**job.params.settings, threads=job.threads)
    signal = SignalSettings(**job.params.signal)
    if not job.params.is_stretch_chosen:
        network = around_a_burst(network, signal)
    fit = reconstruct_signal(network, signal, settings)
    write_stored(fit, job.output[0])


run(main)
