"""An injected signal and the PSDs of all segments, in one chain."""

from _job import Job, run
from semipsd.fitting import fit_signal
from semipsd.posterior.store import restore
from semipsd.settings import Settings
from semipsd.simulate.injection import arrival_of


def main(job: Job) -> None:
    params, series = job.params, restore(job.input.series)["series"]
    settings, basis = (
        Settings(**params.settings, threads=job.threads),
        restore(job.input.pcs)["basis"],
    )
    fit = fit_signal(
        [series], basis, arrival_of(series), settings, params.window, params.prior == "shrink"
    )
    fit.save(job.output[0])


run(main)
