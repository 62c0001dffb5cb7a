"""Functions of frequency that have a posterior, such as a coherence."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from semipsd.core import bands
from semipsd.core.arrays import Array

Quantiles = Callable[[Array, Sequence[float]], Array]
# Applies a reduction to each span's draws, and joins the results along frequency.
Survey = Callable[[Callable[[Array], Array]], Array]


class Curve:
    """A function of frequency, with its uncertainty."""

    def __init__(self, survey: Survey, quantiles: Quantiles = bands.quantiles) -> None:
        self._survey, self._quantiles = survey, quantiles

    @property
    def median(self) -> Array:
        return self._usual[0]

    def interval(self, level: float = 0.9) -> tuple[Array, Array]:
        """A pointwise credible band."""
        lower, upper = self._usual[1:] if level == 0.9 else self._at(bands.tails(level))
        return lower, upper

    @cached_property
    def _usual(self) -> Array:
        return self._at(bands.USUAL)

    def _at(self, levels: Sequence[float]) -> Array:
        return self._survey(lambda draws: self._quantiles(draws, levels))


class Transfer(Curve):
    """A complex curve. Its median and its band are those of its real and its imaginary part."""

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey, of_parts)
        self.gain = Curve(survey, of_modulus)
        self.phase = Curve(survey, of_angle)  # in radians


def of_parts(draws: Array, levels: Sequence[float]) -> Array:
    return bands.quantiles(draws.real, levels) + 1j * bands.quantiles(draws.imag, levels)


def of_modulus(draws: Array, levels: Sequence[float]) -> Array:
    return bands.quantiles(np.abs(draws), levels)


def of_angle(draws: Array, levels: Sequence[float]) -> Array:
    """Around the mean direction, so a band is never cut at ±π, and may reach beyond."""
    centre = np.angle(np.sum(draws / np.maximum(np.abs(draws), 1e-300), axis=0))
    return centre + bands.quantiles(np.angle(draws * np.exp(-1j * centre)), levels)
