"""Many series, each with a PSD of its own, on all the cores."""

from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from typing import Any, TypeVar

from semipsd.core import interruption
from semipsd.core.cores import available_threads
from semipsd.core.errors import InputError
from semipsd.core.seeds import derive
from semipsd.core.settings import Settings
from semipsd.mcmc.driver import one_blas_thread
from semipsd.mcmc.progress import counting

T = TypeVar("T")
SEEDS = 2**32  # A spreadsheet keeps all the digits of a seed below this.


def fit_each(
    members: Mapping[Hashable, Any], fit: Callable[[Any, Settings], T], settings: Settings
) -> dict[Hashable, T | InputError]:
    """Return each one's fit, or what went wrong. Its seed goes by its name, and not its place."""
    cores = settings.threads or available_threads()
    threads = max(cores // len(members), 1)

    def attempt(name: Hashable) -> T | InputError:
        if interruption.requested.is_set():
            return InputError("the command was stopped before its turn")
        seed = derive(settings.schedule.seed, "series", str(name)) % SEEDS
        try:
            return fit(members[name], replace(settings, seed=seed, threads=threads, progress=False))
        except InputError as error:
            return error
        except Exception as error:  # One series must not cost the work on all the others.
            return InputError(f"its fit raised {type(error).__name__}: {error}")

    pool = ThreadPoolExecutor(cores)
    with counting(settings, len(members), "series") as progress, one_blas_thread():
        try:
            futures = {name: pool.submit(attempt, name) for name in members}
            for _ in as_completed(futures.values()):
                progress(1)
        finally:
            pool.shutdown(cancel_futures=True)
    return {name: future.result() for name, future in futures.items()}
