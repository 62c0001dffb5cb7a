"""A user's noise curve."""

from os import PathLike

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.files import reading
from semipsd.readers.delimited import Table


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
