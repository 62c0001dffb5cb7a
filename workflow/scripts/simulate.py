"""One realisation of a noise, with its truth."""

from _job import Job, run
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.store.records import write_stored
from semipsd_workflow.simulate.noise import simulate


def main(job: Job) -> None:
    rate, rng = float(job.params.sample_rate), stream(job.params.seed, "noise", job.wildcards.noise)
    values, truth = simulate(job.params.spec, rate, rng)
    write_stored({"series": Series(values, rate), "truth": truth}, job.output[0])


run(main)
