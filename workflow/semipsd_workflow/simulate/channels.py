"""Several channels whose spectral matrix is known. Matrices are one-sided, with scipy's sign."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import signal

from semipsd.core.arrays import Array

SETTLING = 4000  # samples that are drawn first, and dropped
DELAY = 30

Filter = tuple[list[float], list[float]]  # the numerator and the denominator, as scipy has them


@dataclass(frozen=True)
class Mixture:
    """Each channel is a sum of white noises, each through a filter."""

    filters: list[list[Filter]]  # [channel][noise]
    covariance: Array  # of the noises

    def draw(self, n: int, rng: Generator) -> Array:
        """(samples, channels)"""
        noises = np.linalg.cholesky(self.covariance) @ rng.standard_normal(
            (len(self.covariance), SETTLING + n)
        )
        channels = [
            sum(signal.lfilter(*each, noise) for each, noise in zip(row, noises, strict=True))
            for row in self.filters
        ]
        return np.column_stack(channels)[SETTLING:]

    def matrix(self, frequency: Array) -> Array:
        """(frequencies, channels, channels), at rate 1."""
        gains = [[signal.freqz(*each, frequency, fs=1)[1] for each in row] for row in self.filters]
        return 2 * np.einsum("iaf,ab,jbf->fij", np.conj(gains), self.covariance, gains)


def _moving(*weights: float) -> Filter:
    return [*weights], [1.0]


def _line(size: float) -> Filter:
    """At 0.12 cycles a sample, and a bin or two wide in 4096."""
    radius = 0.999
    return [size], [1, -2 * radius * np.cos(2 * np.pi * 0.12), radius**2]


NONE, RED = _moving(0), [1, -0.8]
VAR = Mixture(
    [[([1], [1, -0.5]), NONE], [NONE, ([1], [1, 0.3, 0.5])]], np.array([[1, 0.9], [0.9, 1]])
)
VMA = Mixture(
    [[_moving(1, -0.75), _moving(0, 0.5)], [_moving(0, 0.5), _moving(1, 0.75)]],
    np.array([[1, 0.5], [0.5, 1]]),
)
# They share a red noise, which reaches the second late, and a line. Each has a noise of its own.
SENSORS = Mixture(
    [
        [([1], RED), _line(0.1), _moving(0.5), NONE, NONE],
        [([0] * DELAY + [0.7], RED), _line(0.2), NONE, _moving(0.5, 0.2), NONE],
        [([0.5, -0.2], RED), _line(-0.1), NONE, NONE, _moving(0.4)],
    ],
    np.eye(5),
)
