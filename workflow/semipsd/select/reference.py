"""The known noise curve that a prior is centred on."""

from os import PathLike
from typing import Any

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.design import design_psd
from semipsd.core.errors import InputError
from semipsd.core.spectra import interpolate_psd
from semipsd.readers.curves import curve_of, is_curve, read_curve


def reference_psd(reference: Any, frequency: Array) -> Array:
    """Return the curve of None (flat), "aligo", a PSD file or object, or two arrays.

    It is flat beyond its ends.
    """
    if reference is None:
        return np.ones(frequency.size)
    if isinstance(reference, str) and reference == "aligo":
        return design_psd(frequency)
    if isinstance(reference, str | PathLike):
        reference = read_curve(reference)
    elif is_curve(reference):
        reference = curve_of(reference)
    try:
        grid, psd = np.asarray(reference, float)
        valid = bool(np.all(np.diff(grid) > 0) and np.all(np.isfinite(psd) & (psd > 0)))
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise InputError(
            "reference must be 'aligo', a PSD file, or (rising frequencies, positive PSD)"
        )
    if grid[0] >= frequency[-1] or grid[-1] <= frequency[0]:
        raise InputError(
            f"the reference curve covers {grid[0]:g} to {grid[-1]:g} Hz, "
            f"but the band is {frequency[0]:g} to {frequency[-1]:g} Hz"
        )
    return interpolate_psd(grid, psd, frequency)
