"""Text tables as people really save them: the one place that finds delimiter, header and rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise, zip_longest
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.readers.tables import cells
from semipsd.readers.tables.columns import named_time
from semipsd.readers.tables.headers import find_header, is_units
from semipsd.readers.tables.text import open_text
from semipsd.readers.tables.workbook import is_workbook, sheet_text

SAMPLE_LINES = 400
CHUNK_CELLS = 2**18
COMMENT = ("#", "%", "//", "!")
SPACE, ROW_NAMES = " ", "rownames"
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
    """`names` are the header's cells, or empty without one, and `units` the cells below them.

    `keyword` is a cell that marks the header of a table of words; otherwise the header is what
    stands above the numbers. `sheet` is for a workbook.
    """

    def __init__(
        self, path: str | PathLike, keyword: str | None = None, sheet: str | None = None
    ) -> None:
        self.path, self.sheet = Path(path), None
        self.notes: list[str] = []
        if is_workbook(self.path):
            self.sheet, self.notes = sheet_text(self.path, sheet)
        with self._open() as file:
            self.encoding = file.encoding or "utf-8"
            lines = ((number, text.strip("\r\n\x1a\ufeff")) for number, text in enumerate(file, 1))
            head = list(
                islice(((n, text) for n, text in lines if text.strip(' \t,;"')), SAMPLE_LINES)
            )
        body = [(number, text) for number, text in head if not _is_comment(text)]
        if not body:
            raise InputError("the file holds no data")
        self.spaced = head[-1][0] > 1.4 * len(head)  # blank lines that are mere layout
        if keyword:
            self._find_keyword(body, keyword)
        else:
            self.delimiter = (
                "\t" if self.sheet else self._find_delimiter([text for _, text in body])
            )
            self._find_numbers(head, body)

    def find(self, *names: str) -> int | None:
        """The first column with one of these names, in any letter case."""
        wanted = {name.casefold() for name in names}
        return next((i for i, name in enumerate(self.names) if name.casefold() in wanted), None)

    def chunks(self, rows: int | None = None, blanks: bool = False) -> Iterator[Chunk]:
        """`blanks` keeps the empty lines between rows, as a single column's empty cells."""
        source = self._rows(blanks and not self.spaced)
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

    def _open(self) -> io.TextIOWrapper | io.StringIO:
        return open_text(self.path) if self.sheet is None else io.StringIO(self.sheet)

    def _rows(self, blanks: bool) -> Iterator[tuple[int, list[str]]]:
        empty: list[tuple[int, list[str]]] = []
        with self._open() as file:
            for number, text in islice(enumerate(file, 1), self.first_line - 1, None):
                if blanks and not text.strip(' \t\r\n",;\x1a'):
                    empty.append((number, [""]))
                elif empty and not _is_comment(text):
                    yield from empty
                    empty.clear()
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

        # A preamble may hold numbers too. So start from a row that is like the late ones, with the
        # same empty cells and dates before its first number, and go back from there.
        kinds = Counter(_kinds(row, self.numeric[0]) for row in late).most_common(1)[0][0]
        data = [index for index, (_, row) in enumerate(rows) if self._is_data(row, usual)]
        first = next((i for i in data if _kinds(rows[i][1], self.numeric[0]) == kinds), data[0])
        while first - 1 in data and named_time(rows[first - 1][1][:1]) is None:
            first -= 1
        while first > 1 and _is_spoilt(rows[first - 1][1], rows[first - 2][1], usual):
            first -= 1
        self.first_line, self.width = rows[first][0], max(usual, self.numeric[-1] + 1)
        above = [text for number, text in head if number < self.first_line]
        self.preamble = "\n".join(above)
        # The header is as wide as the data, and may be a comment. Units or a title may be too.
        split = [self._as_header(text, rows[first][1]) for text in above[-4:]]
        self.names, below = find_header(split, self.width)
        self.width = len(self.names)
        self.units = dict(enumerate(map(list, zip_longest(*below, fillvalue=""))))
        if self.names[0] == ROW_NAMES:
            self.numeric = [column for column in self.numeric if column]

    def _is_data(self, row: list[str], usual: int) -> bool:
        if not row or (self.delimiter == SPACE and len(row) != usual):
            return False
        if self.numeric[0] == 0 and not _is_value(row[0]):
            return False
        values = [row[column] for column in self.numeric if column < len(row)]
        if usual > 1:  # a row of units may say "-" or "n/a"
            values = [cell for cell in values if cells.is_number(cell) or cell.lower() == "nan"]
        return any(map(_is_value, values)) or (cells.is_date(row[0]) and row[0][0].isdigit())

    def _as_header(self, text: str, first_row: list[str]) -> list[str]:
        """Empty if the line cannot be one."""
        names = _split(text.strip(" ").lstrip("".join(COMMENT)), self.delimiter)
        # R's write.table starts each row with its name, and gives that column none.
        quoted = text.startswith('"') and (first_row[0].isdigit() or self.numeric[0] > 0)
        plain = first_row[0] == "1" and len(names) > 1 and not _is_comment(text)
        if len(names) == len(first_row) - 1 and (quoted or plain) and "(" not in text:
            return [ROW_NAMES, *names]
        if self.delimiter == SPACE and len(names) != self.width:  # names with spaces in them
            names = re.split(r"\s{2,}|(?<=[)\]])\s", text.strip("# "))
            joined = re.findall(r"\S+(?: +[(\[][^)\]]*[)\]])?", text.strip("# "))
            names = [*filter(None, names if len(names) == self.width else joined)]
        return [] if self.delimiter == SPACE and len(names) != self.width else names


def _kinds(row: list[str], count: int) -> tuple[str, ...]:
    return tuple("date" if cells.is_date(cell) else cell and "text" for cell in row[:count])


def _is_spoilt(row: list[str], above: list[str], width: int) -> bool:
    """A first row of data with a bad cell. It must be reported, and not taken for the header."""
    if width == len(above) == 1:
        row = [" ".join(row)]
    if len(row) != width or len(above) < width or named_time(row) is not None:
        return False
    if is_units(row):
        return False
    return any(cells.is_number(cell) or SPOILT.search(cell) for cell in row)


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
    """Complex ones count, so that their refusal can say what they are."""
    is_missing = cell != "" and cell.lower() in cells.MISSING
    return cells.is_number(cell) or is_missing or bool(cells.COMPLEX_NUMBER.fullmatch(cell))


def _filled(row: list[str], column: int) -> bool:
    return column < len(row) and row[column] != ""


def _most(flags: Iterable[bool]) -> bool:
    counts = Counter(flags)
    return counts[True] > counts[False]
