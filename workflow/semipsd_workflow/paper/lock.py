"""One run at a time in a folder of results."""

import fcntl
import re
import shutil
from pathlib import Path
from typing import IO

from semipsd.core.errors import InputError
from semipsd.core.files import check_writable

MOUNTS = Path("/proc/self/mounts")
# The options under which NFS and Lustre keep a lock to the machine that takes it.
LOCAL_LOCKS = re.compile(r"\b(nolock|local_lock=(all|flock)|localflock)\b")


def lock(results: Path) -> tuple[IO[str], str | None]:
    """A file that is locked until the process ends, however it ends, and any warning.

    Linux passes such a lock on to an NFS server, if the file is open for writing.
    """
    check_writable(results)
    held = (results / ".lock").open("a")
    try:
        fcntl.flock(held, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        held.close()
        raise InputError(f"another run is writing to {results}: wait, or set results_dir") from None
    except OSError as error:
        return held, f"{results} cannot be locked ({error.strerror}): start no second run in it."
    if option := LOCAL_LOCKS.search(_mount_options(results)):
        return held, (
            f"{results} is mounted with {option[0]}, so its lock holds on this machine alone: "
            "start no second run in it from another."
        )
    for leftover in list(results.rglob(".*.partial*")):  # only now can they be no other run's
        shutil.rmtree(leftover) if leftover.is_dir() else leftover.unlink(missing_ok=True)
    return held, None


def _mount_options(folder: Path) -> str:
    lines = MOUNTS.read_text(errors="replace").splitlines() if MOUNTS.exists() else []
    options = {Path(row[1].replace(r"\040", " ")): row[3] for row in map(str.split, lines)}
    folder = folder.resolve()
    return next((options[each] for each in (folder, *folder.parents) if each in options), "")
