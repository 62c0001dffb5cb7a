"""Text tables, as people really save them."""

import gzip
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from semipsd.core.seeds import stream
from semipsd.readers.files import read_series
from semipsd.readers.request import Request

X = np.round(stream(1).standard_normal(80), 4)


T = np.arange(80) / 10


def table(header="time,strain", row="{t:.1f},{x:.4f}", times=T):
    rows = [row.format(t=t, x=x, i=i) for i, (t, x) in enumerate(zip(times, X, strict=True))]
    return "\n".join([header, *rows] if header else rows) + "\n"


def read(tmp_path, content, **request):
    path = tmp_path / "input.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_series(path, Request(**request))


STAMPS = pd.date_range("2024-01-12 23:59:58", periods=80, freq="100ms")


FORMS = {
    "plain": table(),
    "byte-order mark": table().encode("utf-8-sig"),
    "UTF-16": table().encode("utf-16"),
    "UTF-16 without a mark": table().encode("utf-16-le"),
    "code page": table("time,Größe µ").encode("cp1252"),
    "CRLF": table().replace("\n", "\r\n"),
    "CR": table().replace("\n", "\r"),
    "gzip": gzip.compress(table().encode()),
    "semicolons and decimal commas": table().replace(",", ";").replace(".", ","),
    "spaces and decimal commas": table().replace(",", " ").replace(".", ","),
    "quoted decimal commas": table(row='"{t:.1f}","{x:.4f}"').replace(".", ","),
    "tabs": table().replace(",", "\t"),
    "title": "Run 5, 2024\nsep=,\n\n" + table(),
    "padded title": "Run 5,,\n" + table("time,strain,", "{t:.1f},{x:.4f},"),
    "comments": "# made today\n" + table("# time strain", "{t:.1f} {x:.4f}") + "# end\n",
    "blank rows": table().replace("\n1.0,", "\n\n,\n1.0,") + "\n\n",
    "quoted and padded": table('"Time" , "STRAIN"', ' "{t:.1f}" , {x:.4f} '),
    "units row": table("time,strain\n(s),(1)"),
    "plain units row": table("time,strain\ns,n/a"),
    "full-width digits": table().replace("0.0,", "０．０,", 1),
    "Fortran": table(row="{t:.1f},{x:.6E}").replace("E", "D"),
    "no header": table(None),
    "time last": table("strain,time", "{x:.4f},{t:.1f}"),
    "milliseconds": table("time (ms),strain", times=T * 1000),
    "pandas index": table(",time,strain", "{i},{t:.1f},{x:.4f}"),
    "a column of words": table("time,site,strain", "{t:.1f},H1,{x:.4f}"),
    "ISO dates": table("date,strain", "{t},{x}", STAMPS.strftime("%Y-%m-%dT%H:%M:%S.%fZ")),
    "dates among spaces": table("date strain", "{t} {x}", STAMPS.strftime("%Y-%m-%d %H:%M:%S.%f")),
    "date and time apart": table(
        "date,time,strain", "{t},{x}", STAMPS.strftime("%d/%m/%Y,%H:%M:%S.%f")
    ),
    "negatives in brackets": re.sub(r"-([\d.]+)", r"(\1)", table()),
    "times of day": table(row="12:00:{t:04.1f},{x}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_a_table(tmp_path, form):
    series = read(tmp_path, FORMS[form])
    assert_array_equal(series.values, X)
    assert series.sample_rate == pytest.approx(10, 1e-12)


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y"])
@pytest.mark.parametrize(("step", "days"), [("D", 1), ("MS", 365.25 / 12), ("YS", 365.25)])
def test_calendars(tmp_path, form, step, days):
    dates = pd.date_range("1901-01-01", periods=80, freq=step).strftime(form)
    assert read(tmp_path, table("Date,n", "{t},{x}", dates)).sample_rate == pytest.approx(
        1 / 86400 / days
    )


@pytest.mark.parametrize("header", ["strain", None])
@pytest.mark.parametrize("mark", ".,")
def test_one_column(tmp_path, header, mark):
    assert_array_equal(
        read(tmp_path, table(header, "{x:.4f}").replace(".", mark), sample_rate=2).values, X
    )
