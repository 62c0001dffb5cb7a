"""A series with no noise at all, such as a computed sine, has no PSD between its tones."""

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.autoregression import Autoregressions, lagged

# Of the autoregression that predicts it.
HIGHEST_ORDER = 64
ROWS_PER_ORDER = 3
MOST_ROWS = 2048
# Of the deviation: the error that is rounding's, and what is then added.
EXACT = 1e-10
FAINT = 1e-6
# Of the rounding's deviation: what no noisy series is predicted within, and what is added.
BEYOND_ROUNDING = 0.25
ADDED = 0.1
REPEATED = 0.03  # of the deviation. That lowers a gain from such a drive by 0.1%.


def dither(values: Array) -> float:
    """Return the standard deviation of the white noise that must be added. As a rule it is zero.

    Rounding to steps of q leaves an error of q / √12. A series that changes by a step or more, and
    can be predicted better than that, repeats itself exactly. The faint harmonics that
    rounding then makes are too many to fit one by one, so a little noise joins them up. So it does
    for a long period, as of a drive that is played again and again.
    """
    known = values[~np.isnan(values)]
    order = min(HIGHEST_ORDER, values.size // (ROWS_PER_ORDER + 1))
    times = np.arange(order, values.size)
    table = lagged(
        (values - known.mean()) / known.std(), times[:: -(-times.size // MOST_ROWS)], order
    )
    table = table[~np.isnan(table).any(axis=1)]
    if len(table) < ROWS_PER_ORDER * order:
        return 0.0
    table -= table.mean(axis=0)
    # Where the columns are dependent, the factor's own error would understate this one.
    errors = table[:, -1] - table[:, :-1] @ Autoregressions(table).coefficients(order)
    error = errors.std() * known.std()
    step = np.diff(np.unique(known)).min()
    rounding = step / np.sqrt(12) if _is_rounded(known, step) else 0.0
    if error < max(BEYOND_ROUNDING * rounding, EXACT * known.std()):
        return float(max(ADDED * rounding, FAINT * known.std()))
    return float(REPEATED * known.std()) if _repeats(values - known.mean()) else 0.0


def _repeats(x: Array) -> bool:
    """Return whether the series equals itself at the lag where it is most like itself."""
    filled = np.nan_to_num(x)
    lags = np.arange(HIGHEST_ORDER, x.size // 2 + 1)
    products = np.fft.irfft(np.abs(np.fft.rfft(filled, 2 * x.size)) ** 2)[lags]
    sums = np.cumsum(filled**2)
    squares = sums[-1 - lags] + sums[-1] - sums[lags - 1]
    # Most of the power must take part, or two stretches of silence would do.
    likeness = products / np.maximum(squares, sums[-1] / 2)
    if not lags.size or likeness.max() < 1 / 4:
        return False
    lag = lags[likeness.argmax()]
    return not np.any(np.abs(x[lag:] - x[:-lag]) > EXACT * np.sqrt(sums[-1] / x.size))


def _is_rounded(values: Array, step: float) -> bool:
    changes = np.abs(np.diff(values)) / step
    return bool(np.median(changes) > 0.5 and np.allclose(changes, changes.round(), 0, 1e-3))
