"""Files of named arrays: HDF5, NetCDF, MATLAB's and NumPy's."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.readers.formats.declared import attribute, text
from semipsd.readers.formats.detectors import INJECTIONS, QUALITY, Mask, from_gwosc
from semipsd.readers.formats.named import STARTS, is_series, read_named
from semipsd.readers.request import Request

MASKS = {"quality/simple/DQ": QUALITY, "quality/injections/Inj": INJECTIONS}
PICKLED = "it holds Python objects, which are never unpickled: save numbers"


def is_hdf5(path: Path) -> bool:
    """Its mark may come after a user block, such as MATLAB's, of 512 bytes times a power of two."""
    with path.open("rb") as file:
        for place in (0, *(512 << power for power in range(20))):
            file.seek(place)
            if file.read(4) == b"\x89HDF":
                return True
    return False


@contextmanager
def hdf5_arrays(path: Path) -> Iterator[dict[str, Any]]:
    import h5py

    try:
        opened = h5py.File(path, "r", locking=False)
    except OSError:  # this process may have it open, and then the two must lock alike
        opened = h5py.File(path, "r")
    with opened as file:
        found: dict[str, Any] = {}
        file.visititems(lambda name, item: found.update({name: item}))
        yield {name: item for name, item in found.items() if isinstance(item, h5py.Dataset)}


def read_hdf5(path: Path, request: Request) -> Series:
    with hdf5_arrays(path) as arrays:
        if "strain/Strain" not in arrays or request.channel in arrays.keys() - {"strain/Strain"}:
            return read_named(arrays, request)
        detector = text(arrays["meta/Detector"][()]) if "meta/Detector" in arrays else "GW"
        if request.channel and request.channel.partition(":")[0] not in (detector, "strain/Strain"):
            raise InputError(
                f"--channel is {request.channel}, but the file holds {detector}'s strain"
            )
        series = read_named(arrays, replace(request, channel="strain/Strain"))
        start = attribute(arrays["strain/Strain"], *STARTS) or 0
        masks = [
            Mask(arrays[f"{stem}mask"], start, [*map(text, arrays.get(f"{stem}Shortnames", usual))])
            for stem, usual in MASKS.items()
            if f"{stem}mask" in arrays
        ]
        return from_gwosc(replace(series, detector=detector), masks)


def read_matlab(path: Path, request: Request) -> Series:
    from scipy.io import loadmat

    def flattened(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
        for name, item in struct.items():
            if isinstance(item, Mapping):
                yield from flattened(item, f"{prefix}{name}/")
            elif not name.startswith("__") and not isinstance(item, list):
                yield prefix + name, np.asarray(item)

    return read_named(dict(flattened(loadmat(path, simplify_cells=True))), request)


def read_netcdf_3(path: Path, request: Request) -> Series:
    """NetCDF 4 is HDF5."""
    from scipy.io import netcdf_file

    # It warns on closing that the arrays are mapped, but the series is a copy.
    with (
        warnings.catch_warnings(action="ignore", category=RuntimeWarning),
        netcdf_file(path) as file,
    ):
        return read_named({name: _Variable(each) for name, each in file.variables.items()}, request)


class _Variable:
    """One of SciPy's, with the attributes of h5py's datasets."""

    def __init__(self, variable: Any) -> None:
        self.data, self.attrs, self.dimensions = (
            variable.data,
            vars(variable),
            variable.dimensions,
        )

    def __getattr__(self, name: str) -> Any:
        return getattr(self.data, name)

    def __getitem__(self, which: Any) -> Any:
        return self.data[which]

    def __len__(self) -> int:
        return len(self.data)


def read_numpy(path: Path, request: Request) -> Series:
    try:
        content = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        raise InputError(PICKLED) if _is_pickled(error) else error from None
    if isinstance(content, np.ndarray):
        if not is_series(content):
            raise InputError(
                f"it holds {content.dtype} in shape {content.shape}, but a series is real numbers"
            )
        return read_named({"it": content}, replace(request, channel=None))

    arrays = {}
    with content:
        for name in content.files:
            try:
                arrays[name] = content[name]
            except ValueError as error:
                if not _is_pickled(error):
                    raise
    pickled = {*content.files} - {*arrays}
    if pickled & {request.channel, request.column} or (
        pickled and not any(map(is_series, arrays.values()))
    ):
        raise InputError(PICKLED)
    return read_named(arrays, request)


def _is_pickled(error: ValueError) -> bool:
    return "object" in str(error).lower()
