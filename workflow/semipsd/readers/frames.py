"""GWF frame files, through LALSuite."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.optional import optional
from semipsd.core.series import Series
from semipsd.readers.detectors import detector_of
from semipsd.readers.source import Request, Source


def read_frames(path: Path, request: Request) -> Series:
    lal, lalframe = (
        optional(name, "a GWF file", "semipsd's 'lal' extra") for name in ("lal", "lalframe")
    )
    with _quiet():
        contents = lalframe.FrameUFrTOCRead(file := lalframe.FrameUFrFileOpen(str(path), "r"))
        if contents is None:  # LAL would crash on it
            raise OSError("its table of contents is missing")
        names = [
            getattr(lalframe, f"FrameUFrTOCQuery{kind}Name")(contents, index)
            for kind in ("Proc", "Adc", "Sim")
            for index in range(getattr(lalframe, f"FrameUFrTOCQuery{kind}N")(contents))
        ]
        del contents, file
        candidates = (
            [request.channel] if request.channel else [*filter(detector_of, names)] or names
        )
        if len(candidates) != 1 or candidates[0] not in names:
            raise InputError(f"choose a series with --channel, from: {', '.join(names[:20])}")
        channel, frames = candidates[0], lalframe.FrFileOpenURL(str(path.resolve()))
        kinds = {
            lal.D_TYPE_CODE: "REAL8",
            lal.S_TYPE_CODE: "REAL4",
            lal.I2_TYPE_CODE: "INT2",
            lal.I4_TYPE_CODE: "INT4",
        }
        kind = kinds[lalframe.FrFileQueryChanType(frames, channel, 0)]
        read = getattr(lalframe, f"FrFileRead{kind}TimeSeries")
        first = read(frames, channel, 0)
        length, start, rate = first.data.length, float(first.epoch), 1 / first.deltaT

        def blocks(low: int, high: int) -> Iterator[Array]:
            """A frame is compressed whole, so it is the least that can be read."""
            for index in range(low // length, -(-high // length)):
                frame = read(frames, channel, index) if index else first
                if abs((float(frame.epoch) - start) * rate - index * length) > 0.5:
                    raise InputError(f"the frames have a gap before {float(frame.epoch):.14g}")
                yield frame.data.data[max(low - index * length, 0) : high - index * length]

        size = length * lalframe.FrFileQueryNFrame(frames)
        return Source(size, blocks, rate, start, detector_of(channel)).cut(request)


@contextmanager
def _quiet() -> Iterator[None]:
    """LAL prints a trace of its own for each error that it also raises."""
    saved = os.dup(2)
    try:
        with Path(os.devnull).open("w") as null:
            os.dup2(null.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
