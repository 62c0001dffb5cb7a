"""The autoregression whose innovations an envelope multiplies."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from semipsd.core.arrays import Array

HIGHEST_ORDER, SAMPLES_PER_ORDER = 32, 16
MOST_ROWS = 2**14  # of a long series, which fix so few coefficients well enough


def highest_order(samples: int) -> int:
    return min(HIGHEST_ORDER, samples // SAMPLES_PER_ORDER)


def prediction_filter(x: Array, weights: Array) -> Array:
    """(1, a_1, …, a_p), by weighted least squares with a constant. Schwarz's criterion chooses p.

    Plain least squares would fit the loudest part alone. The series is taken to be periodic.
    """
    order, rows = highest_order(int(np.count_nonzero(weights))), np.flatnonzero(weights)
    rows = rows[:: -(-rows.size // MOST_ROWS)]
    lagged = sliding_window_view(np.r_[x[x.size - order :], x], order + 1)[rows, ::-1]
    table = np.column_stack([np.ones(rows.size), lagged[:, 1:], lagged[:, 0]])
    triangle = np.asarray(np.linalg.qr(table * np.sqrt(weights[rows, None]), "r"))
    errors = np.cumsum(triangle[:0:-1, -1] ** 2)[::-1] + 1e-300  # at each order, from zero
    size = 1 + np.argmin(rows.size * np.log(errors) + np.log(rows.size) * np.arange(errors.size))
    return np.r_[1, -np.linalg.lstsq(triangle[:size, :size], triangle[:size, -1], 1e-15)[0][1:]]
