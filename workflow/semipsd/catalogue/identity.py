"""Which files a catalogue consists of, and whether they have changed."""

import hashlib
import os
import re
from pathlib import Path

from semipsd.core.errors import InputError
from semipsd.core.files import reading
from semipsd.core.function import function_in

# A built-in catalogue is fixed by its source, which for the paper's holds the files' hashes.
BUILT_IN = {name: Path(__file__).with_name(f"{name}.py") for name in ("standin", "abdikamalov")}
NOT_WAVEFORMS = re.compile(
    r"(\.|readme|licen[cs]e|thumbs\.db|desktop\.ini).*|.*(\.md|\.pdf|\.png|\.py|~)", re.I
)


def files_of(path: Path) -> list[Path]:
    if not path.exists():
        raise InputError(f"catalogue: {path} is not 'standin', 'abdikamalov', a folder or a file")
    if not path.is_dir():
        return [path]
    files = sorted(
        f for f in path.iterdir() if not f.is_dir() and not NOT_WAVEFORMS.fullmatch(f.name)
    )
    if not files:
        raise InputError(f"catalogue: the folder {path} holds no waveform files")
    return files


def fingerprint(source: str) -> str:
    """Changes whenever the catalogue's content does."""
    digest = hashlib.sha256()
    for file in files_of(BUILT_IN.get(source) or Path(source).expanduser()):
        with reading(file):
            digest.update(file.name.encode() + file.read_bytes())
    return digest.hexdigest()


def stamp(source: str | None) -> list[int]:
    """The sizes and times of a file, or of a folder's files: for inputs too large to hash."""
    named = function_in(source)
    path = Path(named[0] if named else source or "")
    if not source or not os.path.exists(path):  # noqa: PTH110  It may be text too long for a name.
        return []
    states = [file.stat() for file in files_of(path)]
    return [sum(state.st_size for state in states), max(state.st_mtime_ns for state in states)]
