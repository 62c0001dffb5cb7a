"""A catalogue's waveform, or random weights on the PCs, added to a noise."""

from dataclasses import replace

from _job import Job, run
from semipsd.posterior.store import restore, save
from semipsd.seeds import stream
from semipsd.simulate.injection import inject


def main(job: Job) -> None:
    noise, pcs, params = restore(job.input.noise), restore(job.input.pcs), job.params
    basis, waveform, truth = pcs["basis"], pcs["waveform"], noise["truth"]
    if waveform is None:
        weights = stream(params.seed, "weights", job.wildcards.run).standard_normal(
            len(basis.vectors)
        )
        waveform = replace(basis, vectors=(weights @ basis.vectors)[None], label="Sum of PCs")
        truth = replace(truth, coefficients=weights)
    series, truth = inject(
        noise["series"], truth, waveform, params.snr, params.segments, params.formula
    )
    save({"series": series, "truth": truth}, job.output[0])


run(main)
