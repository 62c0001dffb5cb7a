"""Parquet tables, with what pandas keeps in their metadata: the index, and periods."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from semipsd.core.series import Series
from semipsd.readers.request import Request
from semipsd.readers.tables.kinds import read_data_frames
from semipsd.readers.values.checks import check_length


def read_parquet_table(path: Path, request: Request) -> Series:
    import pyarrow.parquet as pq

    with pq.ParquetFile(str(path)) as file:
        if request.whole:
            check_length(file.metadata.num_rows)
        said = file.schema_arrow.pandas_metadata or {}
        index = next(iter(said.get("index_columns", [])), None)
        # A range is stored as its ends. One with no name is only the rows' numbers.
        name = index["name"] if isinstance(index, dict) else index
        ranged = isinstance(index, dict) and name and name not in file.schema_arrow.names
        if isinstance(index, dict) and not ranged:
            name = None
        frames = _frames(file.iter_batches(), said.get("columns", []), index if ranged else None)
        return read_data_frames(frames, request, name)


def _frames(batches: Iterator[Any], columns: list[dict], index: Any) -> Iterator[Any]:
    import pandas as pd

    periods = {
        each["field_name"]: found[1]
        for each in columns
        if (found := re.fullmatch(r"period\[(.+)\]", each["numpy_type"]))
    }
    done = 0
    for batch in batches:
        frame = batch.to_pandas(ignore_metadata=True)
        for name, step in periods.items():
            ordinals = np.asarray(frame[name].astype("int64"))
            frame[name] = pd.PeriodIndex.from_ordinals(ordinals, freq=step).to_timestamp()
        if index:
            frame[index["name"]] = index["start"] + index["step"] * (done + np.arange(len(frame)))
        done += len(frame)
        yield frame
