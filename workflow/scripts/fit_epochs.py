"""The PSD or the cross-spectra of pooled epochs: from reduced records, or from the user's files."""

from _job import Job, run
from semipsd.core.settings import Settings
from semipsd.fit.dispatch import fit_csd, fit_psd
from semipsd.fit.epochs.fit import fit_epochs
from semipsd.posterior.tree import Posterior
from semipsd.readers.records import file_of, read_channel_records, read_records
from semipsd.store.records import read_stored, write_stored


def main(job: Job) -> None:
    settings = Settings(**job.params.settings, threads=job.threads)
    files, length = [*map(file_of, job.params.requests)], settings.epoch_length
    posterior: Posterior
    if job.params.channels:
        posterior = fit_csd(read_channel_records(files, length), settings)
    elif paths := job.input.reduced:
        posterior = fit_epochs(
            (each for path in paths for each in read_stored(path, list, "a reduced record")),
            settings,
        )
    else:
        (posterior,) = fit_psd(read_records(files, length), settings)
    write_stored(posterior, job.output[0])


run(main)
