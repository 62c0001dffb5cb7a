"""A regression on interventions, with autoregressive errors (Box and Tiao 1975).

    x = Σ ω_k c_k + a trend + noise,    A(B) (1 − B) noise = σ_t e_t

The curve c of an intervention is a spike, a step or a decay, and ω is its size. The noise is
differenced, so that no slow wander can pass for a step. A missing sample is a spike whose
place is known. All the arrays here are of differences, but for `values`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from semipsd.core.arrays import Array
from semipsd.core.autoregression import Autoregressions, innovations, lagged
from semipsd.core.faults import Kind
from semipsd.select.faults.scatter import local_scale

ORDER = 16
SAMPLES_PER_LAG = 12
MOST_ROWS = 2**12  # of the autoregression
LIFETIMES = 8  # after which a decay counts as over
TREND = 3  # the degree of a polynomial that is always fitted too
WILD = 4.0  # standard deviations, at which innovations are cut off for its fit
RIDGE = 1e-12


class Intervention(NamedTuple):
    kind: Kind
    at: int  # the spike's sample, the first after the step, or the decay's time constant

    def differences(self, size: int) -> tuple[Array, Array]:
        """Return where its curve's differences are not zero, among so many, and their values."""
        if self.kind == "settling":
            places = np.arange(min(LIFETIMES * self.at, size))
            return places, np.expm1(-1 / self.at) * np.exp(-places / self.at)
        places = self.at - 1 + np.arange(2 if self.kind == "spikes" else 1)
        inside = (places >= 0) & (places < size)
        return places[inside], np.array([1.0, -1.0])[: places.size][inside]


class Regression:
    """It is fitted by turns, as Cochrane and Orcutt (1949) do."""

    def __init__(self, values: Array) -> None:
        known = ~np.isnan(values)
        times = np.arange(values.size)
        self.observed = np.diff(np.interp(times, times[known], values[known]))
        self.lost = times[~known]
        self.counted = known[1:] & known[:-1]  # The other innovations are made up.
        self.size = self.observed.size
        self.order = min(ORDER, self.size // SAMPLES_PER_LAG)
        self.slopes = legendre.legvander(np.linspace(-1, 1, self.size), TREND - 1)
        self.scale = np.ones(self.size)  # σ
        self.noise = self.observed
        self.interventions: list[Intervention] = []
        self.sizes = np.empty(0)
        self._fit_noise()

    def refit(self, interventions: Sequence[Intervention]) -> None:
        """Fit the sizes of these interventions with the missing samples, and then the noise."""
        self.interventions = [*interventions]
        self.sizes = np.empty(0)
        self.noise = self.observed
        if self.interventions or self.lost.size:
            self._fit_sizes()
        self._fit_noise()

    def of_kind(self, kind: Kind) -> dict[Intervention, float]:
        """Return the size of each such intervention, in the order of time."""
        pairs = sorted(zip(self.interventions, self.sizes, strict=True))
        return {each: size for each, size in pairs if each.kind == kind}

    def differences(self, *kinds: Kind) -> Array:
        """Return those of the sum of all the fitted interventions of these kinds."""
        total = np.zeros(self.size)
        for each, size in zip(self.interventions, self.sizes, strict=True):
            if each.kind in kinds:
                places, values = each.differences(self.size)
                total[places] += size * values
        return total

    def whitened(self, differences: Array) -> Array:
        """Return the innovations of anything from the start, in local standard deviations."""
        return innovations(self.filter, differences) / self.scale[: differences.shape[-1]]

    def effect(self, index: int) -> tuple[Array, Array]:
        """Return the innovations that one fitted intervention explains, and their places."""
        own = self._design[:, [index]]
        if self.interventions[index].kind == "spikes":
            return self.sizes[index] * own.data, own.indices
        # Missing samples could stand in for much of a step, and a step for much of a decay.
        column = self._factor.solve(1.0 * (np.arange(self._design.shape[1]) == index))
        alone = self._design @ column / column[index]
        return self.sizes[index] * alone, np.arange(self.size)

    def _fit_noise(self) -> None:
        times = np.arange(self.order, self.size)
        times = times[:: -(-times.size // MOST_ROWS)]
        weights = 1 / self.scale[times, None]
        table = lagged(self.noise, times, self.order)
        table -= np.average(table, axis=0, weights=weights[:, 0] ** 2)
        self.filter = Autoregressions(table * weights).error_filter(self.order)
        errors = innovations(self.filter, self.noise)
        errors -= np.median(errors[self.counted])
        self.scale = local_scale(errors, self.counted)
        slopes = self.slopes / self.scale[:, None]
        errors /= self.scale
        trend = np.linalg.solve(slopes.T @ slopes, errors.clip(-WILD, WILD) @ slopes)
        self.residuals = errors - slopes @ trend  # e

    def _fit_sizes(self) -> None:
        from scipy import sparse  # It is slow to import, and a clean series never needs it.
        from scipy.sparse.linalg import splu

        curves = self._curves()
        used = np.unique(curves.indices)
        columns = self._impulse_responses(used) @ curves.tocsr()[used]
        slopes = sparse.csc_array(self.slopes / self.scale[:, None])
        self._design = sparse.hstack([columns, slopes], "csc")
        gram = self._design.T @ self._design
        self._factor = splu(sparse.csc_array(gram + RIDGE * sparse.diags_array(gram.diagonal())))
        sizes = self._factor.solve(self._design.T @ self.whitened(self.observed))
        self.sizes = sizes[: len(self.interventions)]
        self.noise = self.observed - curves @ sizes[: curves.shape[1]]

    def _curves(self) -> Any:
        """Return a sparse column for each intervention, and then for each missing sample."""
        from scipy import sparse

        count = len(self.interventions)
        own = [each.differences(self.size) for each in self.interventions]
        columns = [np.full(places.size, k) for k, (places, _) in enumerate(own)]
        for places, sign in ((self.lost - 1, 1.0), (self.lost, -1.0)):
            inside = np.flatnonzero((places >= 0) & (places < self.size))
            own.append((places[inside], np.full(inside.size, sign)))
            columns.append(count + inside)
        rows, values = map(np.concatenate, zip(*own, strict=True))
        shape = self.size, count + self.lost.size
        return sparse.csc_array((values, (rows, np.concatenate(columns))), shape)

    def _impulse_responses(self, places: Array) -> Any:
        """Return a sparse column of `whitened` for a unit difference at each place."""
        from scipy import sparse

        lags = np.arange(self.order + 1)
        later = places[:, None] + lags
        earlier = places[:, None] - lags
        forward = (later >= self.order) & (later < self.size)
        backward = (earlier >= 0) & (earlier < self.order)
        columns, taps = np.hstack([forward.nonzero(), backward.nonzero()])
        rows = np.r_[later[forward], earlier[backward]]
        values = self.filter[taps] / self.scale[rows]
        return sparse.csc_array((values, (rows, columns)), (self.size, places.size))
