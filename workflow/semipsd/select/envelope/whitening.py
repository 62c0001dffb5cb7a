"""The autoregression whose innovations an envelope multiplies."""

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.autoregression import Autoregressions, lagged

HIGHEST_ORDER = 32
SAMPLES_PER_ORDER = 16
MOST_ROWS = 2**14  # of a long series, which fix so few coefficients well enough


def highest_order(samples: int) -> int:
    return min(HIGHEST_ORDER, samples // SAMPLES_PER_ORDER)


def prediction_filter(x: Array, weights: Array) -> Array:
    """Return (1, a_1, …, a_p), by weighted least squares. Schwarz's criterion chooses p.

    Plain least squares would fit the loudest part alone. The series is taken to be periodic.
    """
    times = np.flatnonzero(weights)
    order = highest_order(times.size)
    times = times[:: -(-times.size // MOST_ROWS)]
    table = lagged(x, times, order)
    table -= np.average(table, axis=0, weights=weights[times])
    fits = Autoregressions(table * np.sqrt(weights[times, None]))
    return fits.error_filter(fits.best_order(times.size, penalty=np.log(times.size)))
