"""Fill the cache of compiled kernels: a noise model's, or those of the summaries."""

from _job import Job, run
from semipsd.core.files import write_text
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.fit.psd import fit_noise
from semipsd.kernels.jit import cache_folder
from semipsd.mcmc.compiling import compile_summaries


def main(job: Job) -> None:
    if (model := job.wildcards.model) == "summaries":
        compile_summaries("bernstein")
    else:  # strain has transients by default, under the spline model
        settings = Settings(model, 600, chains=1, seed=0, transients=model == "spline")
        fit_noise(Series(stream(0).standard_normal(64), 1.0), settings)
    write_text(job.output[0], f"{cache_folder()}\n")


run(main)
