"""Fill the cache of compiled kernels, with a tiny fit."""

from _job import Job, run
from semipsd.core.files import write_text
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.fit.noise import fit_noise
from semipsd.sampler.jit import cache_folder


def main(job: Job) -> None:
    settings = Settings(job.wildcards.model, iterations=60, chains=1, seed=0)
    (fit,) = fit_noise(Series(stream(0).standard_normal(64), 1.0), settings)
    assert fit.survey.size  # the summaries' kernels too
    write_text(job.output[0], f"{cache_folder()}\n")


run(main)
