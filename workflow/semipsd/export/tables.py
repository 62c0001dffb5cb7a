"""JSON, CSV and noise curves, as other programs can read them."""

import json
import math
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.files import replacing, write_text
from semipsd.core.spectra import NO_WEIGHT, Spectrum

if TYPE_CHECKING:
    import pandas as pd


def write_json(path: str | PathLike, content: Any) -> None:
    """Write strict JSON, which has null where Python has NaN."""

    def finite(text: str) -> float | None:
        return float(text) if math.isfinite(float(text)) else None

    plain = json.loads(json.dumps(content), parse_constant=finite)
    write_text(path, json.dumps(plain, indent=2, ensure_ascii=False) + "\n")


def write_csv(path: str | PathLike, frame: "pd.DataFrame") -> None:
    """Write a table. Text that a spreadsheet would run gets an apostrophe in front."""

    def inert(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell[:1] in tuple("=+-@\t\r") else cell

    words = [name for name, kind in frame.dtypes.items() if kind.kind not in "fiub"]
    with replacing(path) as temporary:
        frame.assign(**{name: frame[name].map(inert) for name in words}).to_csv(
            temporary, index=False
        )


def write_curve(path: str | PathLike, spectrum: Spectrum, values: Array) -> None:
    """Write a curve for bilby, PyCBC and LALInference, which need a row beyond each end.

    PyCBC cuts its array short where the file ends. So the file goes on to Nyquist, at a value that
    gives the frequencies above the band no weight.
    """
    frequency = spectrum.frequency
    step = 1 / spectrum.duration
    below = max(frequency[0] - step, step / 2)  # not zero: PyCBC takes its logarithm
    above = min(frequency[-1] + step, spectrum.sample_rate / 2)
    table = np.column_stack([np.r_[below, frequency, above], np.pad(values, 1, "edge")])
    nyquist = spectrum.sample_rate / 2
    if nyquist > above + step / 4:
        rest = [[above + step / 4, NO_WEIGHT * values.max()], [nyquist, NO_WEIGHT * values.max()]]
        table = np.vstack([table, rest])
    with replacing(path) as temporary:
        np.savetxt(temporary, table, "%.17g")


def write_series(path: str | PathLike, values: Array, grid: Spectrum, time_unit: str) -> None:
    """Write a series as HDF5, in the layout of gwpy's `TimeSeries`."""
    import h5py  # slow to import

    with replacing(path) as temporary, h5py.File(temporary, "w") as file:
        attributes = {
            "name": "cleaned",
            "x0": grid.start,
            "dx": 1 / grid.sample_rate,
            "xunit": time_unit,
        }
        file.create_dataset("cleaned", data=values, track_times=False).attrs.update(attributes)


def write_numbers(path: str | PathLike, columns: dict[str, Array]) -> None:
    """Write a CSV file as pandas would, without the second that its import takes."""
    with replacing(path) as temporary, temporary.open("w") as file:
        file.write(",".join(columns) + "\n")
        for first in range(0, len(next(iter(columns.values()))), 2**16):
            cells = (
                map(repr, column[first : first + 2**16].tolist()) for column in columns.values()
            )
            file.write("\n".join(map(",".join, zip(*cells, strict=True))) + "\n")
