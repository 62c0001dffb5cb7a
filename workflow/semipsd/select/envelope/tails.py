"""Whether large innovations come alone, as with heavy tails or counts, and not in spells."""

import numpy as np

from semipsd.core.arrays import Array

HEAVY = 4.0  # standard errors of a normal sample's kurtosis
LEAST_KURTOSIS = 3.5
CAP = 0.9  # the quantile at which the squares are cut off, so that no single one decides
SPELLS = 3.3  # standard errors, in any length of block


def kurtosis(white: Array) -> float:
    """Return the mean fourth power over the mean square, squared. It is 3 for normal noise."""
    squares = (white - white.mean()) ** 2
    return float(np.mean((squares / (squares.mean() + 1e-300)) ** 2))


def has_heavy_tails(white: Array) -> bool:
    """Return whether these innovations have too many large ones to be normal."""
    return kurtosis(white) > max(3 + HEAVY * np.sqrt(24 / white.size), LEAST_KURTOSIS)


def comes_in_spells(white: Array) -> bool:
    """Test for equal variances in blocks of any length, whatever the innovations' distribution.

    As in Levene's (1960) test, it is an analysis of the variance of their sizes.
    """
    squares = (white - np.median(white)) ** 2
    sizes = np.minimum(squares, max(np.quantile(squares, CAP), squares.mean()))
    excess = kurtosis(sizes) - 3
    sums = (sizes - sizes.mean()) / (sizes.std() + 1e-300)
    length = 1
    while sums.size >= 4:
        sums = sums[:-1:2] + sums[1::2]
        length *= 2
        # The mean square has this variance, and its cube root is about normal.
        variance = max(2 + excess / length, 1) / sums.size
        score = (np.cbrt(np.mean(sums**2) / length) - 1 + variance / 9) / np.sqrt(variance / 9)
        if score > SPELLS:
            return True
    return False
