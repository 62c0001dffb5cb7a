"""A series with no noise at all, such as a computed sine, has no PSD between its tones."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from semipsd.core.arrays import Array

HIGHEST_ORDER, ROWS_PER_ORDER, MOST_ROWS = 64, 3, 2048  # of the autoregression that predicts it
EXACT, FAINT = 1e-10, 1e-6  # of the deviation: the error that is rounding's, and what is then added
# Of the rounding's deviation: what no noisy series is predicted within, and what is added.
BEYOND_ROUNDING, ADDED = 0.25, 0.1


def dither(values: Array) -> float:
    """The standard deviation of the white noise that must be added. As a rule it is zero.

    Rounding to steps of q leaves an error of q / √12. A series that changes by a step or more, and
    can be predicted better than that, repeats itself exactly. The faint harmonics that
    rounding then makes are too many to fit one by one, so a little noise joins them up.
    """
    known = values[~np.isnan(values)]
    order = min(HIGHEST_ORDER, values.size // (ROWS_PER_ORDER + 1))
    rows = sliding_window_view((values - known.mean()) / known.std(), order + 1)
    rows = rows[:: -(-len(rows) // MOST_ROWS)]
    if len(rows := rows[~np.isnan(rows).any(axis=1)]) < ROWS_PER_ORDER * order:
        return 0.0
    past, present = np.column_stack([np.ones(len(rows)), rows[:, :-1]]), rows[:, -1]
    error = np.std(present - past @ np.linalg.lstsq(past, present, 1e-14)[0]) * known.std()
    step = np.diff(np.unique(known)).min()
    rounding = step / np.sqrt(12) if _is_rounded(known, step) else 0.0
    if error < max(BEYOND_ROUNDING * rounding, EXACT * known.std()):
        return float(max(ADDED * rounding, FAINT * known.std()))
    return 0.0


def _is_rounded(values: Array, step: float) -> bool:
    changes = np.abs(np.diff(values)) / step
    return bool(np.median(changes) > 0.5 and np.allclose(changes, changes.round(), 0, 1e-3))
