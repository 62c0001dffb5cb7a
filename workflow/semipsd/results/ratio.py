"""The ratio of two PSDs that were fitted to independent data."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import ndtri

from semipsd.core import intervals
from semipsd.core.arrays import Array, runs
from semipsd.core.errors import InputError
from semipsd.core.seeds import stream
from semipsd.core.units import frequency_unit
from semipsd.core.words import first_few
from semipsd.results.advice import NAMED
from semipsd.results.curves import Curve
from semipsd.results.result import Shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PAIRS = 1000  # of draws


class Side(NamedTuple):
    """One of the two PSDs."""

    frequency: Array
    draws: intervals.Curves
    units: tuple[str, str]  # of time, and of the data


class Ratio(Curve, Shown):
    """The posterior of one PSD over another, from `ratio_to`.

    Attributes
    ----------
    frequency : ndarray, shape (frequencies,)
        Those of the coarser fit that both cover, in Hz.
    """

    def __init__(self, top: Side, bottom: Side) -> None:
        super().__init__(self._reduce)
        self._time_unit = _shared_time_unit(top, bottom)
        self.frequency = _shared_frequencies(top.frequency, bottom.frequency)
        self._sides = top, bottom

    def interval(self, level: float = 0.9, uniform: bool = False) -> tuple[Array, Array]:
        """A credible band for the ratio.

        Parameters
        ----------
        level : float
            The posterior probability that the band holds, between 0 and 1.
        uniform : bool
            Whether it holds the whole curve at once. Use that to ask whether the PSDs differ
            anywhere.

        Returns
        -------
        lower, upper : ndarray, shape (frequencies,)
            In the unit of `median`.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x, y = np.random.default_rng(1).standard_normal((2, 512))
        >>> ratio = semipsd.estimate_psd(3 * x, seed=1).ratio_to(semipsd.estimate_psd(y, seed=2))
        >>> lower, upper = ratio.interval(0.9, uniform=True)
        >>> print(np.mean(lower > 1) > 0.95)  # A chance line in either can widen it at a few bins.
        True
        """
        if not uniform:
            return super().interval(level)
        # Many draws have a faint line by chance, each at another place. A band that held those too
        # would be wide everywhere, so it stops at Šidák's bound for normal draws.
        points = self.frequency.size
        each = ndtri(intervals.tails(level)[1])
        together = ndtri((1 + level ** (1 / points)) / 2)
        lower, upper = intervals.uniform(self._logs, points, PAIRS, level, together / each)
        return np.exp(lower), np.exp(upper)

    def _logs(self, low: int, high: int) -> Array:
        """Return the log ratio of pairs of draws, which are matched at random."""
        logs = []
        for number, side in enumerate(self._sides):
            own = _log_means(side.draws, side.frequency, self.frequency, low, high)
            logs.append(own[stream(number).permutation(PAIRS) % len(own)])
        return logs[0] - logs[1]

    def _reduce(self, reduce: intervals.Reduction) -> Array:
        return np.exp(intervals.reduce_chunks(reduce, self._logs, self.frequency.size, PAIRS))

    def _columns(self) -> dict[str, Array]:
        ends = *self.interval(), *self.interval(uniform=True)
        names = "lower", "upper", "uniform_lower", "uniform_upper"
        return {
            "frequency": self.frequency,
            "median": self.median,
            **dict(zip(names, ends, strict=True)),
        }

    def _differences(self, lower: Array, upper: Array) -> dict[str, Array]:
        """Return the first and the last frequency of each run in which this band is clear of 1."""
        sides = {"higher": lower > 1, "lower": upper < 1}
        return {side: self.frequency[runs(clear) - [0, 1]] for side, clear in sides.items()}

    def _lines(self) -> list[str]:
        unit = frequency_unit(self._time_unit)
        lines = [
            f"A ratio of PSDs, from {self.frequency[0]:.4g} to {self.frequency[-1]:.4g} {unit}"
        ]
        for side, spans in self._differences(*self.interval(uniform=True)).items():
            places = first_few([f"{low:.4g} to {high:.4g}" for low, high in spans], NAMED)
            where = f"at {places} {unit}" if places else "nowhere"
            lines.append(f"By the 90% band for the whole curve, the first is {side} {where}")
        return lines

    def _draw_on(self, axes: "Axes") -> None:
        from semipsd.plots.shape import draw_ratio

        curves = [*self._columns().values()]
        spans = np.vstack([*self._differences(*curves[-2:]).values()])
        draw_ratio(axes, curves, spans, "They differ", "Ratio of the PSDs", self._time_unit)


def _shared_time_unit(top: Side, bottom: Side) -> str:
    (time_unit, unit), (other_time_unit, other_unit) = top.units, bottom.units
    if time_unit != other_time_unit:
        units = f"{frequency_unit(time_unit)} and in {frequency_unit(other_time_unit)}"
        raise InputError(f"the two fits have their frequencies in {units}")
    if unit and other_unit and unit != other_unit:
        raise InputError(f"the two fits are of data in {unit} and in {other_unit}: convert one")
    return time_unit


def _shared_frequencies(one: Array, other: Array) -> Array:
    coarse, fine = sorted([one, other], key=lambda own: own[0] - own[1])
    half = (fine[1] - fine[0]) / 2
    shared = coarse[(coarse > fine[0] - half) & (coarse < fine[-1] + half)]
    if shared.size < 2:
        bands = " and ".join(f"{own[0]:g} to {own[-1]:g}" for own in (one, other))
        raise InputError(f"the two fits share too few frequencies: their bands are {bands}")
    return shared


def _log_means(draws: intervals.Curves, own: Array, onto: Array, low: int, high: int) -> Array:
    """Return the log of each draw's mean over these wider bins, so that a line keeps its power."""
    edges = onto[0] + (np.arange(low, high + 1) - 0.5) * (onto[1] - onto[0])
    places = ((edges - own[0]) / (own[1] - own[0]) + 0.5).round(6).clip(0, own.size)
    first, stop = int(places[0]), int(np.ceil(places[-1]))
    ends = np.clip(places[:, None] - np.arange(first, stop), 0, 1)
    shares = np.diff(ends, axis=0)
    return np.log(draws(first, stop) @ shares.T / shares.sum(axis=1))
