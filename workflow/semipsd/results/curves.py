"""Functions of frequency that have a posterior, such as a coherence."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from semipsd.core import intervals
from semipsd.core.arrays import Array

Quantiles = Callable[[Array, Sequence[float]], Array]
# Applies a reduction to each span's draws, and joins the results along frequency.
Reducer = Callable[[Callable[[Array], Array]], Array]


class Curve:
    """A function of frequency or of time, with its uncertainty."""

    def __init__(self, reducer: Reducer, quantiles: Quantiles = intervals.quantiles) -> None:
        self._reducer = reducer
        self._quantiles = quantiles

    @property
    def median(self) -> Array:
        """The posterior median, of shape (points,), in the curve's own unit."""
        return self._usual[0]

    def interval(self, level: float = 0.9) -> tuple[Array, Array]:
        """A pointwise credible band.

        Parameters
        ----------
        level : float
            The posterior probability that the band holds, between 0 and 1.

        Returns
        -------
        lower, upper : ndarray, shape (points,)
            In the unit of `median`.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x, own = np.random.default_rng(1).standard_normal((2, 512))
        >>> fit = semipsd.estimate_csd({"in": x, "out": 2 * x + own}, seed=1)
        >>> lower, upper = fit.coherence(0, 1).interval(0.9)
        >>> print(np.all((0 < lower) & (upper < 1)))
        True
        """
        lower, upper = (
            self._usual[1:] if level == intervals.LEVEL else self._at(intervals.tails(level))
        )
        return lower, upper

    @cached_property
    def _usual(self) -> Array:
        return self._at(intervals.USUAL)

    def _at(self, levels: Sequence[float]) -> Array:
        return self._reducer(lambda draws: self._quantiles(draws, levels))


class Waveform(Curve):
    """A function of time, with its draws.

    Attributes
    ----------
    time : ndarray, shape (samples,)
        In seconds, on the data's clock.
    """

    def __init__(self, time: Array, draws: Array) -> None:
        super().__init__(lambda reduce: reduce(draws))
        self.time = time
        self._draws = draws

    @property
    def mean(self) -> Array:
        """The posterior mean, of shape (samples,), in the unit of `median`."""
        return self._draws.mean(axis=0)

    def draws(self) -> Array:
        """Up to 200 draws from the posterior, spread evenly over all the chains.

        Returns
        -------
        ndarray, shape (draws, samples)
            In the unit of `median`.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> burst = np.hanning(512) ** 99 * np.cos(np.arange(512))
        >>> fit = semipsd.reconstruct(x + 8 * burst, burst, seed=1)
        >>> fit.in_detector(0).draws().shape
        (200, 512)
        """
        return self._draws.copy()


class Transfer(Curve):
    """A complex curve. Its median and its band are those of its real and its imaginary part.

    Attributes
    ----------
    gain : Curve
        Its modulus.
    phase : Curve
        Its argument, in radians. The band is never cut at ±π, so it may reach beyond.
    """

    def __init__(self, reducer: Reducer) -> None:
        super().__init__(reducer, of_parts)
        self.gain = Curve(reducer, of_modulus)
        self.phase = Curve(reducer, of_angle)  # in radians


def of_parts(draws: Array, levels: Sequence[float]) -> Array:
    return intervals.quantiles(draws.real, levels) + 1j * intervals.quantiles(draws.imag, levels)


def of_modulus(draws: Array, levels: Sequence[float]) -> Array:
    return intervals.quantiles(np.abs(draws), levels)


def of_angle(draws: Array, levels: Sequence[float]) -> Array:
    """Around the mean direction, so a band is never cut at ±π, and may reach beyond."""
    centre = np.angle(np.sum(draws / np.maximum(np.abs(draws), 1e-300), axis=0))
    return centre + intervals.quantiles(np.angle(draws * np.exp(-1j * centre)), levels)
