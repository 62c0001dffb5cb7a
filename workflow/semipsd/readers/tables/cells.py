"""Numbers, as people and programs write them."""

import re
from collections.abc import Callable, Sequence
from unicodedata import normalize

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.readers.values.checks import COMPLEX

MISSING = {"", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "-", "--", "?", "<na>"}
NUMBER = re.compile(
    r"[-+−]?((\d[\d.,' ’\u00a0\u202f]*|[.,]\d+)([edED][-+−]?\d+)?|inf(inity)?)", re.I
)
DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{4}-\d\d$|\d+:\d\d|.*[a-z]{3}\b.*\d\d", re.I)
COMPLEX_NUMBER = re.compile(r"[-+(]*[\d.]+(e[-+]?\d+)?([-+][\d.]+(e[-+]?\d+)?)?[ij]\)?", re.I)
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+")
PLAIN = str.maketrans("dD−", "ee-", "' ’\u00a0\u202f")


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(_signed(cell)) is not None and not is_dotted_date(cell)


def _signed(cell: str) -> str:
    """Spreadsheets write negatives in brackets."""
    cell = normalize("NFKC", cell)
    return f"-{cell[1:-1]}" if cell[:1] + cell[-1:] == "()" else cell


def is_dotted_date(cell: str) -> bool:
    return re.fullmatch(r"\d\d?\.\d\d?\.(\d\d|\d{4})|\d{4}\.\d\d\.\d\d", cell) is not None


def is_date(cell: str) -> bool:
    return not is_number(cell) and DATE.match(cell) is not None


def numbers(
    cells: Sequence[str], where: Callable[[int], str], decimal_comma: bool = False
) -> Array:
    """Missing values become NaN. `decimal_comma` settles what 1,234 means, if nothing else does."""
    if decimal_comma and not any("," in cell for cell in cells):
        dotted = [index for index, cell in enumerate(cells) if "." in cell]
        if 0 < len(dotted) < len(cells) and all(
            GROUPED.fullmatch(cells[i].replace(".", ",")) for i in dotted
        ):
            raise _ambiguous(where(dotted[0]), cells[dotted[0]])
    try:
        return np.array(cells, float)
    except ValueError:
        pass
    plain = ["nan" if cell.lower() in MISSING else _signed(cell).translate(PLAIN) for cell in cells]
    if commas := [index for index, cell in enumerate(plain) if "," in cell]:
        if _comma_is_decimal(plain, commas, where, decimal_comma):
            for index, cell in enumerate(plain):
                whole = cell.partition(",")[0]
                if "." in cell and not GROUPED.fullmatch(whole.replace(".", ",")):
                    raise InputError(f"{where(index)} has {cells[index]!r}, among decimal commas")
            plain = [cell.replace(".", "").replace(",", ".") for cell in plain]
        else:
            plain = [cell.replace(",", "") for cell in plain]
    values = np.empty(len(plain))
    for index, cell in enumerate(plain):
        try:
            values[index] = float(cell)
        except ValueError:
            if COMPLEX_NUMBER.fullmatch(cell):
                raise InputError(f"{where(index)} has {cells[index]!r}: {COMPLEX}") from None
            raise InputError(
                f"{where(index)} has {cells[index]!r}, which is not a number"
            ) from None
    return values


def _comma_is_decimal(cells: list[str], commas: list[int], where: Callable, default: bool) -> bool:
    if not all(GROUPED.fullmatch(cells[index].partition(".")[0]) for index in commas):
        return True
    if any("." in cell or cell.count(",") > 1 for cell in cells):
        return False
    if not default:
        raise _ambiguous(where(commas[0]), cells[commas[0]])
    return True


def _ambiguous(place: str, cell: str) -> InputError:
    return InputError(
        f"{place} has {cell!r}, whose mark may be for decimals or thousands: "
        "save the file with decimal points, and without thousands separators"
    )
