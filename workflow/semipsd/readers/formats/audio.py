"""WAV, FLAC and AIFF files, through libsndfile."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from semipsd.core.arrays import Array
from semipsd.core.series import Series
from semipsd.readers.clock.timing import Axis
from semipsd.readers.request import Request
from semipsd.readers.source import BLOCK, Source
from semipsd.readers.tables.columns import choose_column

UNKNOWN_LENGTH = 0x7FF0_0000  # or more: a stream's header is written before its length is known


def read_audio(path: Path, request: Request) -> Series:
    import soundfile

    with soundfile.SoundFile(_with_length(path)) as file:
        promised = re.search(r"data : (\d+) \(should be (\d+)", file.extra_info)
        if promised and int(promised[2]) < int(promised[1]) < UNKNOWN_LENGTH:
            raise OSError(f"its header promises {promised[1]} bytes of samples")
        channels, wanted = [*range(file.channels)], request.column or request.channel
        channel = choose_column([*map(str, range(1, file.channels + 1))], channels, wanted)
        # libsndfile scales whole numbers to ±1. Companded ones have 16 bits.
        bits = int(found[0]) if (found := re.search(r"(?<=PCM_[SU])8|\d\d$", file.subtype)) else 16
        counts = file.subtype not in ("FLOAT", "DOUBLE")

        def blocks(low: int, high: int) -> Iterator[Array]:
            file.seek(low)
            for block in file.blocks(BLOCK, frames=high - low, always_2d=True):
                yield block[:, channel] * (2.0 ** (bits - 1) if counts else 1)

        # Silence is data.
        request = request if request.marks else replace(request, missing="none")
        series = Source(file.frames, blocks, Axis(float(file.samplerate))).cut(request)
        note = f"The samples stay in counts, of {bits} bits: full scale is {2 ** (bits - 1):,}."
        return series.noting(note) if counts else series


def _with_length(path: Path) -> Path | io.BytesIO:
    """Some streams leave the length at zero, which libsndfile takes at its word."""
    with path.open("rb") as file:
        head = file.read(4096)
        if (at := head.find(b"data\0\0\0\0")) < 0 or not head.startswith(b"RIFF"):
            return path
        unknown = b"\xff" * 4
        return io.BytesIO(
            head[:4] + unknown + head[8 : at + 4] + unknown + head[at + 8 :] + file.read()
        )
