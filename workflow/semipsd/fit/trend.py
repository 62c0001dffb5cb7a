"""Polynomial trends: their basis, and whether a series plainly has one."""

import numpy as np
from numpy.polynomial import legendre

from semipsd.core.arrays import Array

HIGHEST = 3  # degree that is looked for
PLAIN = 100  # times the variance that the noise would give a polynomial's coefficient


def polynomials(n: int, degree: int) -> Array:
    """Legendre's, from degree 0, a row each."""
    return legendre.legvander(np.linspace(-1, 1, n), degree).T


def trend_degree(values: Array) -> int:
    """The degree of a trend that stands out from the noise, or 0.

    Red noise wanders too. So a power law is fitted to the coefficients of higher polynomials, and
    the lowest are judged against its extrapolation.
    """
    known = np.flatnonzero(~np.isnan(values))
    firsts = np.linspace(0, known.size, min(known.size, 1024), endpoint=False).astype(int)
    time, means = (
        np.add.reduceat(x, firsts) / np.diff(firsts, append=known.size)
        for x in (known, values[known])
    )
    count = min(40, firsts.size // 3)
    basis = np.linalg.qr(legendre.legvander(2 * time / values.size - 1, count))[0]
    power = ((means - means.mean()) @ basis)[1:] ** 2
    slopes, order = np.linspace(0, 8, 81)[:, None], np.arange(1, count + 1) - 0.4
    shapes = order**-slopes
    levels = np.mean((power / shapes)[:, HIGHEST:], axis=1) + 1e-30 * power.max() + 1e-300
    best = np.argmin(np.log(levels) + np.log(shapes[:, HIGHEST:]).mean(axis=1))
    ratios = (power / (levels[best] * shapes[best]))[:HIGHEST]
    if ratios.max() < PLAIN:
        return 0
    return int(np.flatnonzero(ratios > PLAIN / 4)[-1]) + 1
