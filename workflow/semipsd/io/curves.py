"""Noise curves: reading a user's, and writing one that bilby, PyCBC and LALInference all read."""

from os import PathLike

import numpy as np

from semipsd.arrays import Array
from semipsd.errors import InputError
from semipsd.io.files import reading, replacing
from semipsd.io.table import Table
from semipsd.spectra import Spectrum


def read_curve(path: str | PathLike, amplitude: bool = False) -> tuple[Array, Array]:
    """Frequencies and the PSD, from two columns. `amplitude` says that the file holds an ASD."""
    with reading(path):
        table = Table(path)
        if len(table.numeric) != 2:
            raise InputError(f"a noise curve has two columns of numbers, not {len(table.numeric)}")
        rows = table.read()
        first, second = sorted(
            table.numeric, key=lambda column: "freq" not in table.names[column].lower()
        )
        frequency, values, name = (
            rows.numbers(first),
            rows.numbers(second),
            table.names[second].lower(),
        )
        if ("psd" if amplitude else "asd") in name:
            raise InputError(f"its column is called {name!r}, but it was given as the other kind")
        if (bad := ~(np.diff(frequency, prepend=-np.inf) > 0) | ~(values >= 0)).any():
            raise InputError(
                f"{rows.where(int(bad.argmax()))}: frequencies must rise, and values be positive"
            )
        usable = (values > 0) & np.isfinite(values)  # other tools mark unusable bands with 0 or inf
        if usable.sum() < 2:
            raise InputError("a noise curve needs at least two positive values")
        return frequency[usable], values[usable] ** (2 if amplitude else 1)


def write_curve(path: str | PathLike, spectrum: Spectrum, values: Array) -> None:
    """A row is repeated beyond each end, so that readers' interpolation covers the whole band."""
    frequency, step = spectrum.frequency, 1 / spectrum.duration
    below = max(frequency[0] - step, step / 2)  # not zero: PyCBC takes its logarithm
    above = min(frequency[-1] + step, spectrum.sample_rate / 2)
    table = np.column_stack([np.r_[below, frequency, above], np.pad(values, 1, "edge")])
    with replacing(path) as temporary:
        np.savetxt(temporary, table, "%.17g")
