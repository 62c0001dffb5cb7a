"""A spreadsheet's sheet as text, so that it is read like any other table."""

import csv
import io
import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from semipsd.core.errors import InputError

MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
LARGEST = 2**30  # bytes, unpacked


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in MAGIC


def sheet_text(path: Path, wanted: str | None) -> tuple[str, list[str]]:
    """With tabs between the cells, and a note if the sheet was chosen for the user."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if not any(name.startswith(("xl/", "content.xml")) for name in archive.namelist()):
                raise InputError("this zip archive is no workbook: unpack it")
            if sum(member.file_size for member in archive.infolist()) > LARGEST:
                raise InputError("the workbook is over the limit of 1 GB, unpacked: save it as CSV")
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"--channel names a sheet, from: {', '.join(book.sheet_names)}")
        shown = [
            each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible
        ]
        sheets = [*map(book.get_sheet_by_name, [wanted] if wanted else shown or book.sheet_names)]
    sheet, text = max(sheets, key=lambda each: each.height), io.StringIO()
    cells = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in (
        sheet.merged_cell_ranges or ()
    ):  # a cell stands for all its rows
        for row in cells[top + 1 : bottom + 1]:
            row[left : left + 1] = cells[top][left : left + 1]
    clocks = {at for row in cells for at, value in enumerate(row) if isinstance(value, time)}
    rows = ([_cell(value, at in clocks) for at, value in enumerate(row)] for row in cells)
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    note = f"The longest sheet, {sheet.name}, was read: --channel chooses another."
    return text.getvalue(), ([note] if sum(each.height > 0 for each in sheets) > 1 else [])


def _cell(value: Any, among_times: bool) -> str:
    if among_times and isinstance(value, date) and value.year <= 1900:  # a time past midnight
        value = value.time() if isinstance(value, datetime) else time()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return (
        repr(value).removesuffix(".0")
        if isinstance(value, float)
        else " ".join(str(value).splitlines())
    )
