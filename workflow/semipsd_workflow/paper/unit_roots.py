"""ADF, Phillips-Perron and KPSS tests on ever shorter stretches of a series."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from arch.unitroot import ADF, KPSS, PhillipsPerron

from semipsd.core.series import Series

LEVEL = 0.05
SHORTEST = 128
MOST_STRETCHES = 32


def unit_root_table(series: Series) -> pd.DataFrame:
    """The null is a unit root for ADF and Phillips-Perron, and stationarity for KPSS."""
    x, rows, count = series.values / series.values.std(), [], 1
    while count <= MOST_STRETCHES and (n := x.size // count) >= min(SHORTEST, x.size):
        # Schwert's rule for the lags: the automatic choice fails on noise with no power near zero.
        kpss = partial(KPSS, lags=int(np.ceil(12 * (n / 100) ** 0.25)))
        for name, test in (("ADF", ADF), ("Phillips-Perron", PhillipsPerron), ("KPSS", kpss)):
            with warnings.catch_warnings(action="ignore"):
                p = np.array([test(part).pvalue for part in x[: n * count].reshape(count, n)])
            stationary = p > LEVEL if test is kpss else p < LEVEL
            rows.append((n, n / series.sample_rate, count, name, np.median(p), stationary.mean()))
        count *= 2
    columns = ["samples", "seconds", "stretches", "test", "median_p", "share_called_stationary"]
    return pd.DataFrame(rows, columns=columns)
