"""A rational transfer function behind a delay, in partial fractions. Frequencies are in bins.

    T(f) = exp(−2πi f lag / n) (Σ_d c_d Chebyshev_d(f) + Σ_m a_m g_m(f))

Each g_m has a pole, as in a modal model. The zeros are where the terms cancel. T is linear in the
coefficients c and a, and the lag, the places and the widths are its nonlinear parameters.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from semipsd.core.arrays import Array

# Half-widths.
NARROWEST_POLE = 0.01
NARROWEST_PAIR = 0.5
SPARE_TERMS = 2  # one gives the derivative by the lag, and one is for what the search left out


class Grid(NamedTuple):
    bins: Array  # of the Fourier frequencies of n samples. They need not be whole
    n: int
    ends: tuple[float, float]  # of the band, which the polynomials span

    def delay(self, lag: float) -> Array:
        """Return a lag's phase at each bin, as the product of a coarse and a fine turn."""
        turn = -2j * np.pi * lag / self.n
        block = math.isqrt(self.bins.size)
        coarse = self.bins[::block, None]
        fine = self.bins[:block] - self.bins[0]
        return (np.exp(turn * coarse) * np.exp(turn * fine)).ravel()[: self.bins.size]

    def polynomials(self, count: int) -> Array:
        low, high = self.ends
        return chebvander((2 * self.bins - low - high) / (high - low), count).T[:count]


class Pole(NamedTuple):
    """g = 1 / (1 + iu), with u = (f − place) / width. It is causal if the width is positive.

    One that is `paired` with its mirror image is 1 / (1 + u²). That is a band of coherence with no
    turn of phase, as between two sensors of one resonance.
    """

    place: float
    width: float
    paired: bool = False

    @property
    def causal(self) -> bool:
        return self.width > 0 and not self.paired

    def shape(self, bins: Array) -> Array:
        u = (bins - self.place) / self.width
        return 1 / (1 + u * u) if self.paired else (1 - 1j * u) / (1 + u * u)

    def slopes(self, bins: Array) -> Array:
        """Return the shape's derivatives by the place, in widths, and by the log of the width."""
        u = (bins - self.place) / self.width
        square = self.shape(bins) ** 2
        by_place = 2 * u * square if self.paired else 1j * square
        return np.array([by_place, u * by_place])

    def moved(self, step: Array, size: float) -> "Pole":
        """Return the pole after a step in its place and width, within what the band can show."""
        least = NARROWEST_PAIR if self.paired else NARROWEST_POLE
        width = np.clip(abs(self.width) * np.exp(step[1]), least, size) * np.sign(self.width)
        return Pole(self.place + step[0] * self.width, width, self.paired)


@dataclass(frozen=True)
class Rational:
    source: int
    lag: float = 0.0  # samples
    terms: int = 0  # of the polynomial
    poles: tuple[Pole, ...] = ()

    @property
    def size(self) -> int:
        return self.terms + len(self.poles)

    def shapes(self, grid: Grid) -> Array:
        """Return the shapes as (coefficient, bin), with the poles first."""
        own = [*(pole.shape(grid.bins) for pole in self.poles), *grid.polynomials(self.terms)]
        return np.array(own) * grid.delay(self.lag)

    def slopes(self, grid: Grid, coefficients: Array, transfer: Array) -> Array:
        """Return the derivatives of T by each pole's two parameters, and then by the lag."""
        pairs = zip(self.poles, coefficients, strict=False)
        delay = grid.delay(self.lag)
        by_lag = -2j * np.pi / grid.n * grid.bins * transfer
        return np.vstack([*(pole.slopes(grid.bins) * (a * delay) for pole, a in pairs), by_lag])

    def moved(self, step: Array, size: float) -> "Rational":
        steps = zip(self.poles, step[:-1].reshape(-1, 2), strict=True)
        poles = tuple(pole.moved(own, size) for pole, own in steps)
        return replace(self, lag=self.lag + step[-1], poles=poles)

    def linearised(self, grid: Grid) -> Array:
        """Return the `shapes`, and then those that give T's changes with its nonlinear parameters.

        They are each pole's derivatives, and more terms of the polynomial. With a complex
        coefficient, the derivative by a single pole's place serves for its width too.
        """
        shapes = replace(self, terms=self.terms + SPARE_TERMS).shapes(grid)
        slopes = (pole.slopes(grid.bins)[: 1 + pole.paired] for pole in self.poles)
        return np.vstack([shapes, *(each * grid.delay(self.lag) for each in slopes)])
