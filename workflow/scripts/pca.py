"""An experiment's waveform, and PCs that have not seen it."""

from _job import Job, run
from semipsd.catalogue.pca import choose_waveform, principal_components
from semipsd.store.records import write_stored
from semipsd_workflow.inputs import load_input


def main(job: Job) -> None:
    catalogue, wanted = load_input(job.input[0]), job.params.waveform
    name, waveform = choose_waveform(catalogue, wanted) if wanted else ("", None)
    basis = principal_components(catalogue, job.params.pcs, [name], job.params.remainder)
    write_stored({"basis": basis, "waveform": waveform}, job.output[0])


run(main)
