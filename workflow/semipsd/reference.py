"""Known noise curves: a source of simulated noise, or the centre of a prior."""

from os import PathLike
from typing import Any

import numpy as np

from semipsd.arrays import Array
from semipsd.errors import InputError
from semipsd.spectra import interpolate_psd


def design_psd(frequency: Array) -> Array:
    """Advanced LIGO, zero-detuned and at high power: the fit of Ajith (2011, arXiv:1107.1267)."""
    x = frequency / 245.4
    return 1e-48 * (0.0152 / x**4 + 0.2935 * x**2.25 + 2.7951 * x**1.5 - 6.508 * x**0.75 + 17.7622)


def reference_psd(reference: Any, frequency: Array) -> Array:
    """From None (flat), "aligo", a PSD file, or a pair of arrays. Flat beyond a table's ends."""
    if reference is None:
        return np.ones(frequency.size)
    if isinstance(reference, str) and reference == "aligo":
        return design_psd(frequency)
    if isinstance(reference, str | PathLike):
        from semipsd.io.curves import read_curve

        reference = read_curve(reference)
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
