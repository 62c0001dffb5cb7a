"""A result as a folder of files, for the command line and the workflow alike."""

import logging
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from semipsd.core.errors import InputError
from semipsd.core.files import check_writable
from semipsd.core.version import VERSION
from semipsd.export.sky import write_sky_map
from semipsd.export.tables import write_csv, write_curve, write_json, write_numbers, write_series
from semipsd.plots.style import save_figure
from semipsd.results import views
from semipsd.results.many import PSDFits
from semipsd.results.result import Result
from semipsd.results.shape import ShapeFit
from semipsd.store.parquet import FORMAT_VERSION

OURS = re.compile(
    r"(summary\.json|waveform\.(csv|png)|csd_band\.csv|csd\.png"
    r"|posterior(_channel\d+)?\.parquet|psd_band(_channel\d+)?\.csv"
    r"|channels\.(csv|png)|shape\.png|shape_(band|draws)\.csv"
    r"|spectrogram\.(npz|png)|(detectors|corner)\.png|skymap\.fits"
    r"|(parameter_draws|signal_detector\d+)\.csv"
    r"|(filled|envelope|transients|cleaned)(_(detector|channel)\d+)?\.(csv|png|hdf5)"
    r"|(psd|asd|goodness|bode)(_(detector|channel)\d+)?(_segment\d+)?\.(txt|png))"
)
LOCK = ".semipsd.lock"
STAGE = ".semipsd-"
HEADER = {"format_version": FORMAT_VERSION, "written_by": VERSION}
# How the content that a result gives is written, by the file's suffix.
WRITERS: dict[str, Callable[[Path, Any], object]] = {
    ".json": lambda path, summary: write_json(path, HEADER | summary),
    ".parquet": lambda path, result: result.save(path),
    ".csv": lambda path, table: (write_numbers if isinstance(table, dict) else write_csv)(
        path, table
    ),
    ".txt": lambda path, curve: write_curve(path, *curve),
    ".hdf5": lambda path, series: write_series(path, *series),
    ".fits": lambda path, sky: write_sky_map(path, *sky),
    ".npz": lambda path, arrays: np.savez(path, **arrays),
    ".png": lambda path, picture: save_figure(picture, path),
}


def existing_results(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*") if OURS.fullmatch(path.name))


@contextmanager
def claiming(folder: Path, overwrite: bool) -> Iterator[None]:
    """Keep other commands out of this folder. The lock ends with its process, however that ends."""
    from filelock import FileLock, Timeout

    check_writable(folder)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(folder / LOCK, timeout=0))
        except Timeout:
            raise InputError(
                f"another command is writing to {folder}: give another --out"
            ) from None
        except (OSError, NotImplementedError):
            logging.getLogger("semipsd").warning("%s cannot be locked, so do not share it.", folder)
        stack.callback(_remove, folder / LOCK)
        if (found := existing_results(folder)) and not overwrite:
            raise InputError(
                f"{folder} already has results ({found[0].name}): --force replaces them"
            )
        for stage in folder.glob(f"{STAGE}*.partial"):  # of a command that was killed
            shutil.rmtree(stage, ignore_errors=True)
        yield


def _remove(lock: Path) -> None:
    with suppress(OSError):
        lock.unlink()


def export(
    result: Result | PSDFits, folder: Path, asd: bool = False, shape: ShapeFit | None = None
) -> list[str]:
    """Write the files, and return their names. Earlier ones stay until all of these are whole."""
    with tempfile.TemporaryDirectory(".partial", STAGE, folder) as temporary:
        stage = Path(temporary)
        for name, content in views.files(result, asd, shape):
            WRITERS[Path(name).suffix](stage / name, content)

        names = sorted(path.name for path in stage.iterdir())
        stale = [path for path in existing_results(folder) if path.name not in names]
        for name in names:
            (stage / name).replace(folder / name)
        for path in stale:
            path.unlink()
    return names
