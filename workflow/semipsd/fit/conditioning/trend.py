"""Polynomial trends: their basis, and whether a series plainly has one."""

import numpy as np
from numpy.polynomial import legendre

from semipsd.core.arrays import Array

HIGHEST = 3  # degree that is looked for
PLAIN = 100  # times the variance that the noise would give a polynomial's coefficient
STEEP = (2.15, 4.15, 6.15)  # exponents that call for each degree: low, as the estimate errs by 0.4
DWARFS = 100  # times the higher polynomials' mean power. With less, there is little to leak


def polynomials(n: int, degree: int) -> Array:
    """Legendre's, from degree 0, a row each."""
    return legendre.legvander(np.linspace(-1, 1, n), degree).T


def trend_degree(values: Array) -> int:
    """The degree of a trend that stands out from the noise, or 0.

    Red noise wanders too, so the lowest polynomials are judged against the higher ones' power law.
    """
    power = _polynomial_power(values)
    ratios = (power / _power_law(power)[1])[:HIGHEST]
    if ratios.max() < PLAIN:
        return 0
    return int(np.flatnonzero(ratios > PLAIN / 4)[-1]) + 1


def drift_degree(values: Array) -> int:
    """The degree of the trend that the noise itself has, from below the lowest frequency, or 0.

    Under a PSD of f^−α, that of degree d has no finite variance from α = 2d + 1. No pad can join
    such ends without leakage. Fitting it where there is none only costs the lowest frequencies.
    """
    power = _polynomial_power(values)
    # A slow cycle, too, leaves the higher polynomials with little. But the lowest do not dwarf it.
    if power.size < 16 or power[:HIGHEST].max() < DWARFS * power[HIGHEST:16].mean():
        return 0
    return int(np.searchsorted(STEEP, _power_law(power)[0]))


def _polynomial_power(values: Array) -> Array:
    """In orthonormal polynomials on the known samples, from degree 1."""
    known = np.flatnonzero(~np.isnan(values))
    firsts = np.linspace(0, known.size, min(known.size, 1024), endpoint=False).astype(int)
    time, means = (
        np.add.reduceat(x, firsts) / np.diff(firsts, append=known.size)
        for x in (known, values[known])
    )
    count = min(40, firsts.size // 3)
    basis = np.linalg.qr(legendre.legvander(2 * time / values.size - 1, count))[0]
    return ((means - means.mean()) @ basis)[1:] ** 2


def _power_law(power: Array) -> tuple[float, Array]:
    """Its exponent and its values, fitted beyond the degrees that a trend may have."""
    slopes, order = np.linspace(0, 8, 81), np.arange(1, power.size + 1) - 0.4
    shapes = order ** -slopes[:, None]
    levels = np.mean((power / shapes)[:, HIGHEST:], axis=1) + 1e-30 * power.max() + 1e-300
    best = np.argmin(np.log(levels) + np.log(shapes[:, HIGHEST:]).mean(axis=1))
    return slopes[best], levels[best] * shapes[best]
