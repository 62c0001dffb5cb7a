"""A catalogue's waveform, or random weights on the PCs, added to a noise."""

from dataclasses import replace

from _job import Job, run
from semipsd.core.seeds import stream
from semipsd.store.records import write_stored
from semipsd_workflow.inputs import load_input
from semipsd_workflow.simulate.injection import inject


def main(job: Job) -> None:
    noise, pcs, params = load_input(job.input.noise), load_input(job.input.pcs), job.params
    basis, waveform, truth = pcs["basis"], pcs["waveform"], noise["truth"]
    if waveform is None:
        weights = stream(params.seed, "weights", job.wildcards.run).standard_normal(basis.leading)
        vectors = weights[None] @ basis.vectors[: basis.leading]
        waveform = replace(basis, vectors=vectors, label="Sum of PCs", remainder=0)
        truth = replace(truth, coefficients=weights)
    series, truth = inject(
        noise["series"], truth, waveform, params.snr, params.segments, params.formula
    )
    write_stored({"series": series, "truth": truth}, job.output[0])


run(main)
