"""Plain HTML pages for the report. Whatever a user wrote is escaped."""

import html
import json
from os import PathLike
from pathlib import Path

import pandas as pd

from semipsd.core.files import write_text

STYLE = """
body { font: 14px system-ui, sans-serif; margin: 2em }
table { border-collapse: collapse }
th, td { border: 0; border-bottom: 1px solid #ddd; padding: .3em .8em; text-align: left }
td:nth-child(-n+2) { white-space: nowrap }
"""


def write_table_page(path: str | PathLike, table: pd.DataFrame) -> None:
    def number(value: float) -> str:
        return f"{value:.4f}".rstrip("0").rstrip(".") if abs(value) >= 1000 else f"{value:.4g}"

    _write(path, table.to_html(index=False, border=0, na_rep="", float_format=number))


def write_provenance_page(path: str | PathLike, results: Path) -> None:
    record = json.loads((results / "provenance.json").read_text("utf-8"))
    _write(path, f"<pre>{html.escape(json.dumps(record, indent=2, ensure_ascii=False))}</pre>")


def _write(path: str | PathLike, body: str) -> None:
    title = Path(path).stem.replace("_", " ").capitalize()
    head = f'<meta charset="utf-8"><title>{title}</title><style>{STYLE}</style>'
    write_text(path, f"<!doctype html>\n<html lang=en>{head}<h1>{title}</h1>\n{body}</html>\n")
