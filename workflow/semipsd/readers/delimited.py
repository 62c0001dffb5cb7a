"""Text tables as people really save them: the one place that finds delimiter, header and rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise, zip_longest
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.readers import cells
from semipsd.readers.columns import named_time
from semipsd.readers.text import open_text

SAMPLE_LINES = 400
CHUNK_CELLS = 2**18
COMMENT = ("#", "%", "//", "!")
SPACE = " "
QUOTE_OPENS = re.compile(r'^[^#]*[,;\t]"[^"]*$|^"[^"]*$')
SPOILT = re.compile(r"^#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)| \d+[.,]\d+$")
PLAIN_ROW = re.compile(r" *[-+\d][-+\d.eE ,;\t]*$").match
DATE_AND_TIME = re.compile(r"(\d-\d\d-\d\d) (?=\d\d:)")  # one cell, despite the space
DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)?([edED][-+]?\d+)?")


class Chunk(NamedTuple):
    lines: list[int]
    columns: list[tuple[str, ...]]
    decimal_comma: bool

    def where(self, row: int) -> str:
        return f"line {self.lines[row]}"

    def numbers(self, column: int) -> Array:
        return cells.numbers(self.columns[column], self.where, self.decimal_comma)


class Table:
    """`names` are the header's cells, or empty without one. `keyword` is a cell that marks the
    header of a table of words; otherwise the header is what stands just above the numbers."""

    def __init__(self, path: str | PathLike, keyword: str | None = None) -> None:
        self.path = Path(path)
        with open_text(self.path) as file:
            self.encoding = file.encoding
            lines = ((number, text.strip("\r\n\x1a\ufeff")) for number, text in enumerate(file, 1))
            head = list(
                islice(((n, text) for n, text in lines if text.strip(' \t,;"')), SAMPLE_LINES)
            )
        body = [(number, text) for number, text in head if not _is_comment(text)]
        if not body:
            raise InputError("the file holds no data")
        self.notes: list[str] = []
        if keyword:
            self._find_keyword(body, keyword)
        else:
            self.delimiter = self._find_delimiter([text for _, text in body])
            self._find_numbers(head, body)

    def find(self, *names: str) -> int | None:
        """The first column with one of these names, in any letter case."""
        wanted = {name.casefold() for name in names}
        return next((i for i, name in enumerate(self.names) if name.casefold() in wanted), None)

    def chunks(self, rows: int | None = None) -> Iterator[Chunk]:
        source = self._rows()
        while batch := list(islice(source, rows or max(4096, CHUNK_CELLS // self.width))):
            columns = list(zip_longest(*(row for _, row in batch), fillvalue=""))
            columns += [("",) * len(batch)] * (self.width - len(columns))
            yield Chunk([number for number, _ in batch], columns, self.delimiter == ";")

    def read(self, limit: int = 2**26) -> Chunk:
        """All rows at once. `limit` is on the number of cells."""
        chunk = next(self.chunks(limit // self.width + 1), None)
        if chunk is None:
            raise InputError("the table has a header but no rows")
        if len(chunk.lines) * self.width > limit:
            raise InputError(f"the table is over the limit of {limit:,} cells")
        return chunk

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        with open_text(self.path) as file:
            for number, text in islice(enumerate(file, 1), self.first_line - 1, None):
                if PLAIN_ROW(text):  # most rows, and several times as fast
                    row = (
                        text.split()
                        if self.delimiter == SPACE
                        else text.strip().split(self.delimiter)
                    )
                    if (
                        len(row) == self.width
                        and row[-1]
                        and (self.delimiter == SPACE or " " not in text)
                    ):
                        yield number, row
                        continue
                while (
                    text.count('"') % 2 and QUOTE_OPENS.search(text) and (more := file.readline())
                ):
                    text += more  # a quoted cell with a line break in it
                if _is_comment(text) or not (row := _split(text, self.delimiter)):
                    continue
                if len(row) > self.width:
                    raise InputError(
                        f"line {number} has {len(row)} cells, but the table {self.width}"
                    )
                yield number, row

    def _find_keyword(self, body: list[tuple[int, str]], keyword: str) -> None:
        for number, text in body:
            for delimiter in ("\t", ";", ",", "|", SPACE):
                names = _split(text, delimiter)
                prose = delimiter == SPACE and any(re.search("[,;\t|]", other) for _, other in body)
                if keyword in map(str.casefold, names) and not prose:
                    self.delimiter, self.names, self.width = delimiter, names, len(names)
                    self.first_line = number + 1
                    return
        raise InputError(f"no header with a column {keyword!r} was found")

    def _find_delimiter(self, lines: list[str]) -> str:
        data = lines[len(lines) // 2 :]
        for delimiter in ("\t", ";", "|"):
            if _most(delimiter in text.strip(" ") for text in data):
                return delimiter
        if not _most("," in re.sub('"[^"]*"', "", text) for text in data):
            return SPACE
        if not _most(all(map(DECIMAL_COMMA.fullmatch, text.split())) for text in data):
            return ","
        if _most(len(text.split()) > 1 for text in data):
            return SPACE
        # 17,25 is two whole numbers, or one with a decimal comma. The header or a counter tells.
        words = [text for text in lines if not DECIMAL_COMMA.fullmatch(text.strip())]
        if words and words[-1] not in data:
            return "," if len(_split(words[-1], ",")) == 2 else ";"
        firsts = [int(text.partition(",")[0]) for text in data if text not in words and "," in text]
        if _most(a < b for a, b in pairwise(firsts)):
            return ","
        self.notes.append("Commas were read as decimal commas. For two columns, add a header.")
        return ";"

    def _find_numbers(self, head: list[tuple[int, str]], body: list[tuple[int, str]]) -> None:
        rows = [(number, _split(text, self.delimiter)) for number, text in body]
        late = [row for _, row in rows[len(rows) // 2 :]]
        usual = Counter(map(len, late)).most_common(1)[0][0]
        self.numeric = [
            column
            for column in range(max(map(len, late)))
            if _most(_is_value(row[column]) for row in late if _filled(row, column))
        ]
        if not self.numeric:
            raise InputError("no column of numbers was found")

        first = next(index for index, (_, row) in enumerate(rows) if self._is_data(row, usual))
        while first > 1 and _is_spoilt(rows[first - 1][1], rows[first - 2][1], usual):
            first -= 1
        self.first_line, self.width = rows[first][0], max(usual, self.numeric[-1] + 1)
        above = [text for number, text in head if number < self.first_line][-3:]
        # The header is as wide as the data, and may be a comment. Units or a title may be too.
        candidates = [self._as_header(text, rows[first][1]) for text in reversed(above)]
        headers = [names for names in candidates if names and not all(n[:1] in "([" for n in names)]
        timed = [names for names in headers[:2] if "time" in " ".join(names).lower().split()]
        self.names = (timed or headers or [[""] * self.width])[0]
        self.width = len(self.names)

    def _is_data(self, row: list[str], usual: int) -> bool:
        if not row or (self.delimiter == SPACE and len(row) != usual):
            return False
        if self.numeric[0] == 0 and not _is_value(row[0]):
            return False
        values = [row[column] for column in self.numeric if column < len(row)]
        if usual > 1:  # a row of units may say "-" or "n/a"
            values = [cell for cell in values if cells.is_number(cell) or cell.lower() == "nan"]
        return any(map(_is_value, values)) or (cells.is_date(row[0]) and row[0][0].isdigit())

    def _as_header(self, text: str, first_row: list[str]) -> list[str] | None:
        names = _split(text.strip(" ").lstrip("".join(COMMENT)), self.delimiter)
        if self.delimiter == SPACE and len(names) != self.width:  # names with spaces in them
            names = [name for name in re.split(r"\s{2,}|(?<=[)\]])\s", text.strip("# ")) if name]
        if _row_names(text, first_row, names):
            names = ["", *names]
        wider = len(names) > self.width and self.delimiter != SPACE
        return names if len(names) == self.width or wider else None


def _is_spoilt(row: list[str], above: list[str], width: int) -> bool:
    """A first row of data with a bad cell. It must be reported, and not taken for the header."""
    if width == len(above) == 1:
        row = [" ".join(row)]
    if len(row) != width or len(above) < width or named_time(row) is not None:
        return False
    return any(cells.is_number(cell) or SPOILT.search(cell) for cell in row)


def _row_names(header: str, row: list[str], names: list[str]) -> bool:
    """R's write.table starts each row with its number, and gives that column no name."""
    return header.startswith('"') and row[0] == "1" and len(names) == len(row) - 1


def _split(text: str, delimiter: str) -> list[str]:
    text = text.strip("\r\n\x1a\ufeff")
    if '"' in text:
        text = text.replace("\t", SPACE).strip() if delimiter == SPACE else text
        row = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    elif delimiter == SPACE:
        return DATE_AND_TIME.sub(r"\1T", text.partition(" #")[0]).split()
    else:
        row = text.split(delimiter)
    row = [cell.strip() for cell in row]
    while row and not row[-1]:
        row.pop()
    return row


def _is_comment(text: str) -> bool:
    return text.lstrip(' \t"').startswith(COMMENT) and not SPOILT.match(text.lstrip())


def _is_value(cell: str) -> bool:
    return cells.is_number(cell) or (cell != "" and cell.lower() in cells.MISSING)


def _filled(row: list[str], column: int) -> bool:
    return column < len(row) and row[column] != ""


def _most(flags: Iterable[bool]) -> bool:
    counts = Counter(flags)
    return counts[True] > counts[False]
