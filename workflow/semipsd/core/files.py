"""Safe writing, and clear errors on reading."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

from semipsd.core.errors import InputError


@contextmanager
def replacing(path: str | PathLike) -> Iterator[Path]:
    """A temporary file that takes the place of `path` only once it is whole."""
    path = Path(path)
    temporary = path.with_name(f".{uuid.uuid4().hex[:12]}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(f"cannot write {path}: {reason}") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: str | PathLike, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def check_writable(folder: Path) -> None:
    """Find out before the work, rather than after."""
    probe = folder / f".{uuid.uuid4().hex[:12]}.partial"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.write_bytes(bytes(4096))
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            probe.unlink()


@contextmanager
def reading(path: str | PathLike) -> Iterator[None]:
    """Whatever a parser raises on a bad file becomes one error that names the file."""
    try:
        yield
    except InputError as error:
        if str(path) not in str(error):
            error.args = (f"{path}: {error}",)
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"cannot read {path}: {os.strerror(error.errno or 2)}") from None
    except Exception as error:
        raise InputError(f"cannot read {path}, which may be cut off or corrupt: {error}") from None
