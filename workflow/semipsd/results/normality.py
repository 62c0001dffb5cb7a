"""The Kolmogorov-Smirnov test against the standard normal, with scipy.stats's p-values.

Importing scipy.stats takes as long as a short fit, so it serves only where no series will do.
"""

import numpy as np
from scipy import special

from semipsd.core.arrays import Array

# Where each method is accurate, from Simard and L'Ecuyer (2011): by n, and by n D².
EXACT_UP_TO, ONE_SIDED_FROM = 140, 2.2


def normality(values: Array) -> float:
    """The p-value of a Kolmogorov-Smirnov test against the standard normal."""
    n, below = values.size, special.ndtr(np.sort(values))
    gap = np.abs(below - (np.arange(n) + 0.5) / n).max() + 0.5 / n
    if n <= EXACT_UP_TO:
        from scipy.stats import kstwo

        return float(kstwo.sf(gap, n))
    if n * gap**2 >= ONE_SIDED_FROM:  # then hardly any sample strays so far on both sides
        return 2 * float(special.smirnov(n, gap))
    return 1 - _chance_within(n, gap * np.sqrt(n))


def _chance_within(n: int, z: float) -> float:
    """That √n times the gap is under z, by the series of Pelz and Good (1976)."""
    s, k = z * z, np.arange(1, 30)
    h, m = (np.pi * (k - 0.5)) ** 2 / s, (np.pi * k) ** 2 / s
    third = (5 - 30 * s) * h**3 + (212 * s - 60) * h**2 + (135 - 96 * s) * h - 90 * s - 30
    orders = [
        (np.ones_like(h), 0 * m),
        ((h - 1) / 6, 0 * m),
        (((1 - 2 * s) * h**2 + (2 * s - 5) * h + 6 * s + 2) / 72, -m * s / 36),
        (third / 6480, (3 - m) * m * s / 216),
    ]
    terms = [odd @ np.exp(-h / 2) + even @ np.exp(-m / 2) for odd, even in orders]
    return float(np.sqrt(2 * np.pi / s) * np.polyval(terms[::-1], 1 / np.sqrt(n * s)))
