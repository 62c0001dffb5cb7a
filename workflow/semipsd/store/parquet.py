"""Parquet files that carry a format version: plain tables, and trees of arrays."""

import json
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.files import reading, replacing
from semipsd.core.version import VERSION

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 4
Tree = Any

# int32 is stored as differences, which compress well.
DTYPES = ("float64", "float32", "int64", "int32", "complex128")


def write_frame(path: str | PathLike, frame: "pd.DataFrame") -> None:
    """Write a table, with its `attrs`."""
    _write(path, pa.Table.from_pandas(frame, preserve_index=False), {"attrs": frame.attrs})


def read_frame(path: str | PathLike) -> "pd.DataFrame":
    with reading(path):
        table, header = _read(path)
        frame = table.to_pandas()
        frame.attrs = header["attrs"]
        return frame


def write_tree(path: str | PathLike, tree: Any) -> None:
    """Write nested dicts and lists as JSON in the header, and each array in them as a row."""
    arrays: list[Array] = []

    def set_aside(thing: Any) -> Any:
        flat = np.ravel(thing)
        flat = np.diff(flat, prepend=np.int32(0)) if flat.dtype == np.int32 else flat
        arrays.append(flat.view(float) if flat.dtype == complex else flat)
        return {"row": len(arrays) - 1, "shape": thing.shape, "dtype": thing.dtype.name}

    header = {"tree": json.loads(json.dumps(tree, default=set_aside))}
    offsets = np.cumsum([0, *map(len, arrays)], dtype=np.int64)
    values = np.concatenate([np.empty(0), *arrays])
    # From buffers, because pa.array would import pandas, and slow the start of every job.
    flat = pa.Array.from_buffers(pa.float64(), values.size, [None, pa.py_buffer(values)])
    column = pa.Array.from_buffers(
        pa.large_list(pa.float64()), len(arrays), [None, pa.py_buffer(offsets)], children=[flat]
    )
    arrays.clear()
    _write(path, pa.Table.from_arrays([column], ["values"]), header)
    pa.default_memory_pool().release_unused()  # a long series's buffers take hundreds of MB


def read_tree(path: str | PathLike) -> tuple[Any, int]:
    """Return the tree, and its format version."""
    with reading(path):
        table, header = _read(path)
        if "tree" not in header:
            raise InputError("this is a summary table, not a posterior: open it with pandas")
        column = table["values"]

        def put_back(node: dict) -> Any:
            if node.keys() != {"row", "shape", "dtype"} or node["dtype"] not in DTYPES:
                return node
            row = column[node["row"]].values
            flat = np.frombuffer(row.buffers()[1] or b"", float, len(row), 8 * row.offset)
            flat = flat.view(complex) if node["dtype"] == "complex128" else flat
            flat = flat.cumsum() if node["dtype"] == "int32" else flat
            return flat.astype(node["dtype"]).reshape(node["shape"])

        return json.loads(json.dumps(header["tree"]), object_hook=put_back), header[
            "format_version"
        ]


def _write(path: str | PathLike, table: pa.Table, header: dict) -> None:
    header = {"format_version": FORMAT_VERSION, "written_by": VERSION, **header}
    table = table.replace_schema_metadata({"semipsd": json.dumps(header)})
    with replacing(path) as temporary, temporary.open("wb") as file:
        pq.write_table(
            table,
            file,
            compression="zstd",
            use_dictionary=False,
            use_byte_stream_split="tree" in header,
            write_page_checksum=True,
        )


def _read(path: str | PathLike) -> tuple[pa.Table, dict]:
    with pq.ParquetFile(str(path), page_checksum_verification=True) as file:
        text = (file.schema_arrow.metadata or {}).get(b"semipsd")
        if text is None:
            raise InputError("this Parquet file was not written by semipsd")
        header = json.loads(text)
        if header["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"it has format version {header['format_version']}, from a newer semipsd; this one "
                f"({VERSION}) reads up to version {FORMAT_VERSION}. Upgrade semipsd"
            )
        return file.read(use_threads=False), header
