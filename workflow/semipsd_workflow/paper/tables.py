"""The names of a run's summary tables, and a reader for them."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

TABLES = ("psd", "series", "coefficients", "diagnostics", "traces")
Summary = dict[str, "pd.DataFrame"]


def read_summaries(paths: Iterable[str]) -> dict[str, Summary]:
    """By run, from paths that end in RUN/TABLE.parquet."""
    from semipsd.store.parquet import read_frame  # slow, and the Snakefile needs only the names

    summaries: dict[str, Summary] = {}
    for path in map(Path, paths):
        summaries.setdefault(path.parent.name, {})[path.stem] = read_frame(path)
    return summaries
