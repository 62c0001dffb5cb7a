"""An injected signal and the PSDs of all segments, in one chain."""

from _job import Job, run
from semipsd.core.settings import Settings
from semipsd.fit.signal.basis import BasisModel
from semipsd.fit.signal.fit import fit_signal
from semipsd.store.records import write_stored
from semipsd_workflow.inputs import load_input
from semipsd_workflow.simulate.injection import arrival_of


def main(job: Job) -> None:
    params, series = job.params, load_input(job.input.series)["series"]
    settings, basis = (
        Settings(**params.settings, threads=job.threads),
        load_input(job.input.pcs)["basis"],
    )
    shrink = params.prior == "shrink"
    model = BasisModel(plus=basis, arrival=arrival_of(series), window=params.window, shrink=shrink)
    write_stored(fit_signal([series], model, settings), job.output[0])


run(main)
