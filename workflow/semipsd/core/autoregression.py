"""Autoregressions by least squares, of every order at once."""

import numpy as np

from semipsd.core.arrays import Array

RANK_TOLERANCE = 1e-15


class Autoregressions:
    """The regressions of a table's last column on its first 0, 1, 2, … columns.

    Each row has a sample's past, nearest first, and then the sample itself. One QR factor of the
    table gives every order. For a constant, the caller centres the columns.
    """

    def __init__(self, table: Array) -> None:
        self.triangle = np.asarray(np.linalg.qr(table, "r"))

    @property
    def errors(self) -> Array:
        """The residual sum of squares at each order, from zero."""
        return np.cumsum(self.triangle[::-1, -1] ** 2)[::-1]

    def best_order(self, rows: int, penalty: float, floor: float = 0.0) -> int:
        """Return the order that minimises rows × log(error) + penalty × order.

        The penalty is 2 for Akaike's criterion, and log(rows) for Schwarz's. An error under the
        `floor`, as a share of the variance, counts as rounding.
        """
        shares = self.errors / max(self.errors[0], 1e-300) + floor + 1e-300
        return int(np.argmin(rows * np.log(shares) + penalty * np.arange(shares.size)))

    def coefficients(self, order: int) -> Array:
        """Return those of the first so many columns."""
        own = self.triangle[:order]
        return np.linalg.lstsq(own[:, :order], own[:, -1], RANK_TOLERANCE)[0]

    def error_filter(self, order: int) -> Array:
        """Return (1, −a_1, …, −a_p), which turns the series into its innovations."""
        return np.r_[1, -self.coefficients(order)]


def lagged(x: Array, times: Array, order: int) -> Array:
    """Return such a table for each series along the last axis, with rows for these times."""
    return x[..., times[:, None] - np.r_[1 : order + 1, 0]]


def innovations(error_filter: Array, x: Array) -> Array:
    """Return an innovation for every sample along the last axis.

    The first few samples have too little past, so they are predicted from their future instead. A
    stationary series has the same filter in both directions.
    """
    order = error_filter.size - 1
    n = x.shape[-1]
    found = np.zeros(x.shape)
    for lag, weight in enumerate(error_filter):
        found[..., :order] += weight * x[..., lag : lag + order]
        found[..., order:] += weight * x[..., order - lag : n - lag]
    return found
