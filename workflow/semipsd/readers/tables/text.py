"""Opening a text file however it was saved."""

import codecs
import gzip
import io
from pathlib import Path
from typing import IO

from semipsd.core.errors import InputError

CODE_PAGES = ["cp1252", "cp1251", "cp1250", "cp1253", "cp932", "gbk", "cp949", "cp950"]
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def open_bytes(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if zipped else path.open("rb")  # type: ignore[return-value]


def open_text(path: Path) -> io.TextIOWrapper:
    with open_bytes(path) as file:
        encoding = _encoding(file.read(1 << 16))
    return io.TextIOWrapper(open_bytes(path), encoding, errors="replace")


def _encoding(head: bytes) -> str:
    for mark, encoding in MARKS:
        if head.startswith(mark):
            return encoding
    if b"\0" in head:
        for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
            if zeros.count(0) > 0.8 * len(zeros) and head.count(0) < 0.6 * len(head):
                return encoding
        raise InputError("this is not text, nor any other format that semipsd reads")
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    if 4 * text.count("\ufffd") <= sum(not letter.isascii() for letter in text):  # bar a stray byte
        return "utf-8"
    from charset_normalizer import from_bytes

    # A few accented letters cannot tell code pages apart. Only names depend on the choice.
    matches = from_bytes(head, cp_isolation=CODE_PAGES)
    fitting = [name for match in matches for name in match.could_be_from_charset]
    return min(fitting, key=CODE_PAGES.index, default="cp1252")
