"""Many series, each with a PSD of its own, on all the cores."""

import time
from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from semipsd.core import interruption
from semipsd.core.cores import available_threads
from semipsd.core.errors import InputError
from semipsd.core.seeds import derive, stream
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.fit.psd import fit_noise
from semipsd.fit.workers import Workers
from semipsd.mcmc.driver import one_blas_thread
from semipsd.mcmc.progress import counting

T = TypeVar("T")
SEEDS = 2**32  # A spreadsheet keeps all the digits of a seed below this.
WORTH_WORKERS = 8.0  # seconds that are still to go


def fit_each(
    readers: Mapping[Hashable, Callable[[], Any]],
    fit: Callable[[Any, Settings], T],
    settings: Settings,
) -> dict[Hashable, T | InputError]:
    """Return each one's fit, or what went wrong. Its seed goes by its name, and not its place."""
    cores = settings.threads or available_threads()
    threads = max(cores // len(readers), 1)
    workers = Workers()

    def attempt(name: Hashable) -> T | InputError:
        if interruption.requested.is_set():
            return InputError("the command was stopped before its turn")
        seed = derive(settings.schedule.seed, "series", str(name)) % SEEDS
        own = replace(settings, seed=seed, threads=threads, progress=False)
        try:
            return workers.run(fit, readers[name](), own)
        except InputError as error:
            return error
        except Exception as error:  # One series must not cost the work on all the others.
            return InputError(f"its fit raised {type(error).__name__}: {error}")

    pool = ThreadPoolExecutor(cores)
    start = time.monotonic()
    with counting(settings, len(readers), "series") as progress, one_blas_thread():
        try:
            futures = {name: pool.submit(attempt, name) for name in readers}
            left = {*futures.values()}
            while left:
                done, left = wait(left, return_when="FIRST_COMPLETED")
                progress(len(done))
                each = (time.monotonic() - start) / (len(futures) - len(left))
                if cores > 1 and each * (len(left) - cores) > WORTH_WORKERS:
                    workers.start(cores - 1, partial(_load_kernels, settings.model))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            workers.stop()
    return {name: future.result() for name, future in futures.items()}


def _load_kernels(model: Any) -> None:
    noise = Series(stream(0).standard_normal(64), 1.0)
    fit_noise(noise, Settings(model=model, iterations=600, seed=0, threads=1, progress=False))
