"""Files of named arrays: HDF5, MATLAB's and NumPy's."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.settings import MAX_SAMPLES
from semipsd.readers.formats.declared import attribute, text
from semipsd.readers.formats.detectors import Mask, from_gwosc
from semipsd.readers.formats.named import STARTS, is_series, read_named
from semipsd.readers.formats.netcdf import is_netcdf, netcdf_arrays
from semipsd.readers.formats.nwb import nwb_arrays
from semipsd.readers.formats.stored import Stored, auxiliary
from semipsd.readers.request import Request

HDF5 = b"\x89HDF"
MASKS = ("quality/simple/DQ", "quality/injections/Inj")
PICKLED = "it holds Python objects, which are never unpickled: save numbers"


def is_hdf5(path: Path) -> bool:
    """Its mark may come after a user block, such as MATLAB's, of 512 bytes times a power of two."""
    with path.open("rb") as file:
        for place in (0, *(512 << power for power in range(20))):
            file.seek(place)
            if file.read(4) == HDF5:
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


def _linked(file: Any, arrays: Mapping[str, Any]) -> dict[str, Any]:
    """Return the datasets that links give further names to, or bring in from other files."""
    import h5py

    names: list[str] = []
    file.visit_links(names.append)
    found = {name: file.get(name) for name in names if name not in arrays}
    return {name: item for name, item in found.items() if isinstance(item, h5py.Dataset)}


def read_hdf5(path: Path, request: Request) -> Series:
    with hdf5_arrays(path) as arrays:
        if not arrays:
            return read_named(arrays, request)
        file = next(iter(arrays.values())).file
        if "nwb_version" in file.attrs:
            return read_named(nwb_arrays(_linked(file, arrays) | arrays), request)
        if is_netcdf(arrays):
            return read_named(netcdf_arrays(arrays), request)
        arrays |= {name: auxiliary(link) for name, link in _linked(file, arrays).items()}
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
            Mask(arrays[f"{stem}mask"], start, [*map(text, arrays[f"{stem}Shortnames"])])
            if f"{stem}Shortnames" in arrays
            else Mask.unnamed(arrays[f"{stem}mask"], start, stem.endswith("Inj"))
            for stem in MASKS
            if f"{stem}mask" in arrays
        ]
        return from_gwosc(replace(series, detector=detector), masks)


def read_matlab(path: Path, request: Request) -> Series:
    from scipy.io import loadmat, whosmat

    def long(name: str, shape: tuple[int, ...]) -> Stored:
        """SciPy reads a variable whole or not at all."""
        load = cache(lambda: loadmat(path, variable_names=[name])[name])
        return Stored(shape, np.dtype(float), lambda which: load()[which])

    def flattened(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
        for name, item in struct.items():
            if isinstance(item, Mapping):
                yield from flattened(item, f"{prefix}{name}/")
            elif not name.startswith("__") and not isinstance(item, list):
                yield prefix + name, np.asarray(item)

    listed = whosmat(path)
    arrays = {n: long(n, shape) for n, shape, _ in listed if max(shape) > MAX_SAMPLES}
    rest = [name for name, *_ in listed if name not in arrays]
    loaded = loadmat(path, variable_names=rest, simplify_cells=True) if rest else {}
    return read_named(dict(flattened(loaded)) | arrays, request)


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

    with content:
        members = {name: _member(content, name) for name in content.files}
        arrays = {name: each for name, each in members.items() if not each.dtype.hasobject}
        pickled = members.keys() - arrays.keys()
        if pickled & {request.channel, request.column} or (
            pickled and not any(map(is_series, arrays.values()))
        ):
            raise InputError(PICKLED)
        return read_named(arrays, request)


def _member(archive: Any, name: str) -> Stored:
    """Only its header is read at first."""
    with archive.zip.open(f"{name}.npy") as file:
        short = np.lib.format.read_magic(file) == (1, 0)
        header = (
            np.lib.format.read_array_header_1_0 if short else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = header(file)
    load = cache(lambda: archive[name])
    return Stored(shape, dtype, lambda which: load()[which])


def _is_pickled(error: ValueError) -> bool:
    return "object" in str(error).lower()
