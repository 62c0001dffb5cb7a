"""Whether a series calls for a polynomial trend: a plain one, or the drift of steep noise."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from semipsd.core.arrays import Array

HIGHEST = 3  # degree that is looked for
PLAIN = 100  # times the variance that the noise would give a polynomial's coefficient
STEEP = (2.15, 4.15, 6.15)  # exponents that call for each degree: low, as the estimate errs by 0.4
DWARFS = 100  # times the higher polynomials' mean power. With less, there is little to leak
NEIGHBOURS = 16  # the degrees below this one are those that the lowest must dwarf
MOST_MEANS, MOST_DEGREES = 1024, 40  # a long series is judged by so many local means
EXPONENTS = np.linspace(0, 8, 81)  # of the power laws that are tried
OFFSET = 0.4  # polynomial d has the power of about frequency d − 0.4, in half cycles


class Degrees(NamedTuple):
    trend: int  # of one that stands out from the noise, or 0
    drift: int  # of the one that the noise itself has, from below the lowest frequency, or 0


def polynomial_degrees(values: Array) -> Degrees:
    """Red noise wanders too, so the lowest polynomials are judged by the higher ones' power law.

    Under a PSD of f^−α, that of degree d has no finite variance from α = 2d + 1. No pad can join
    such ends without leakage. Fitting it where there is none only costs the lowest frequencies.
    """
    power = _polynomial_power(values)
    exponent, law = _power_law(power)
    ratios, trend, drift = (power / law)[:HIGHEST], 0, 0
    if ratios.max() >= PLAIN:
        trend = int(np.flatnonzero(ratios > PLAIN / 4)[-1]) + 1
    # A slow cycle, too, leaves the higher polynomials with little. But the lowest do not dwarf it.
    if (
        power.size >= NEIGHBOURS
        and power[:HIGHEST].max() >= DWARFS * power[HIGHEST:NEIGHBOURS].mean()
    ):
        drift = int(np.searchsorted(STEEP, exponent))
    return Degrees(trend, drift)


def _polynomial_power(values: Array) -> Array:
    """In orthonormal polynomials on the known samples, from degree 1."""
    known = np.flatnonzero(~np.isnan(values))
    firsts = np.linspace(0, known.size, min(known.size, MOST_MEANS), endpoint=False).astype(int)
    time, means = (
        np.add.reduceat(x, firsts) / np.diff(firsts, append=known.size)
        for x in (known, values[known])
    )
    count = min(MOST_DEGREES, firsts.size // 3)
    basis = np.linalg.qr(legendre.legvander(2 * time / values.size - 1, count))[0]
    return ((means - means.mean()) @ basis)[1:] ** 2


def _power_law(power: Array) -> tuple[float, Array]:
    """Its exponent and its values, fitted beyond the degrees that a trend may have."""
    shapes = (np.arange(1, power.size + 1) - OFFSET) ** -EXPONENTS[:, None]
    levels = np.mean((power / shapes)[:, HIGHEST:], axis=1) + 1e-30 * power.max() + 1e-300
    best = np.argmin(np.log(levels) + np.log(shapes[:, HIGHEST:]).mean(axis=1))
    return EXPONENTS[best], levels[best] * shapes[best]
