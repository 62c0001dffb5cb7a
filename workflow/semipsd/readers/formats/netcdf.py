"""NetCDF's variables, whose named dimensions say which way time runs and which array holds it.

SciPy and h5py open the usual kinds, so that these need no extra. The rules are tested against the
netCDF4 package's, which opens the rest.
"""

import warnings
from collections import ChainMap
from collections.abc import Mapping
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from semipsd.core.optional import format_library
from semipsd.core.series import Series
from semipsd.readers.formats.declared import AUXILIARY, CLOCK, NETCDF, attribute, is_time, text
from semipsd.readers.formats.named import read_named
from semipsd.readers.formats.stored import Stored, time_first
from semipsd.readers.request import Request
from semipsd.readers.tables.columns import is_time_name

BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
POINTERS = ("coordinates", "bounds", "climatology", "ancillary_variables")  # to other variables


class Variable(NamedTuple):
    array: Any
    dimensions: tuple[str, ...]


def read_classic(path: Path, request: Request) -> Series:
    from scipy.io import netcdf_file

    # It warns on closing that the arrays are mapped, but the series is a copy.
    with (
        warnings.catch_warnings(action="ignore", category=RuntimeWarning),
        netcdf_file(path) as file,
    ):
        variables = {
            name: Variable(Stored(v.shape, v.data.dtype, v.data.__getitem__, vars(v)), v.dimensions)
            for name, v in file.variables.items()
        }
        return read_named(_arrays(variables), request)


def read_cdf5(path: Path, request: Request) -> Series:
    with format_library("netCDF4", "a NetCDF file in the CDF-5 format").Dataset(path) as file:
        file.set_auto_maskandscale(False)
        stored = file.variables
        if sum(v.size * v.dtype.itemsize for v in stored.values()) > path.stat().st_size:
            raise OSError("its header promises more values")  # which the library would make up
        variables = {
            name: Variable(Stored(v.shape, v.dtype, v.__getitem__, vars(v)), v.dimensions)
            for name, v in stored.items()
        }
        return read_named(_arrays(variables), request)


def is_netcdf(datasets: Mapping[str, Any]) -> bool:
    """Return whether an HDF5 file has dimension scales, which is how NetCDF 4 names them."""
    return any("DIMENSION_LIST" in each.attrs for each in datasets.values())


def netcdf_arrays(datasets: Mapping[str, Any]) -> dict[str, Any]:
    def dimensions(name: str, dataset: Any) -> tuple[str, ...]:
        """h5py's `dims` fails on these files in HDF5 1.14.2, so the attributes are read."""
        if "DIMENSION_LIST" in dataset.attrs:
            scales = dataset.attrs["DIMENSION_LIST"]
            return tuple(dataset.file[own[0]].name[1:] if len(own) else "" for own in scales)
        is_scale = text(attribute(dataset, "CLASS")) == "DIMENSION_SCALE" and dataset.ndim == 1
        return (name if is_scale else "",) * dataset.ndim

    return _arrays(
        {
            name: Variable(dataset, dimensions(name, dataset))
            for name, dataset in datasets.items()
            if dataset.shape is not None
            and not text(attribute(dataset, "NAME")).startswith(BARE_DIMENSION)
        }
    )


def _arrays(variables: Mapping[str, Variable]) -> dict[str, Any]:
    """Return each with its time first, and all its other dimensions as one of columns."""
    described = {
        _beside(name, other)
        for name, variable in variables.items()
        for key in POINTERS
        for other in text(attribute(variable.array, key)).split()
    }
    axes = {dimension for variable in variables.values() for dimension in variable.dimensions}
    clocks = _clocks(variables)
    arrays = {}
    for name, (array, dimensions) in variables.items():
        long = [axis for axis, size in enumerate(array.shape) if size > 1]
        timed = [axis for axis in long if dimensions[axis] in clocks]
        said = ChainMap[str, Any]({NETCDF: True}, array.attrs)
        if name in described | axes or (clocks and not timed):
            said[AUXILIARY] = True
        if timed:
            said[CLOCK] = clocks[dimensions[timed[0]]]
        if timed or len(long) == 1:
            arrays[name] = time_first(array, (timed or long)[0], said, dimensions)
        else:
            arrays[name] = Stored(array.shape, array.dtype, array.__getitem__, said)
        arrays[name].parent = getattr(array, "parent", None)
    return arrays


def _clocks(variables: Mapping[str, Variable]) -> dict[str, str]:
    """Return the variable that holds the times along each dimension of time, or "" if none does."""

    def rank(name: str) -> tuple[bool, ...]:
        """Dates outrank a bare count, and then a dimension's own variable comes first."""
        array, dimensions = variables[name]
        return is_time(array), name in dimensions, is_time_name(name.rpartition("/")[2])

    clocks = {
        dimension: ""
        for array, dimensions in variables.values()
        for dimension, size in zip(dimensions, array.shape, strict=True)
        if size > 1 and is_time_name(dimension.rpartition("/")[2])
    }
    for name in sorted(variables, key=rank):
        array, dimensions = variables[name]
        is_dated, _, is_named = rank(name)
        is_vector = 1 < prod(array.shape) == max(array.shape, default=0)
        if is_vector and array.dtype.kind in "fiu" and (is_dated or is_named):
            clocks[dimensions[np.argmax(array.shape)]] = name
    return {dimension: name for dimension, name in clocks.items() if dimension}


def _beside(name: str, other: str) -> str:
    return name.removesuffix(name.rpartition("/")[2]) + other
