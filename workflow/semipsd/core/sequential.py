"""A sequential Monte Carlo sampler (Del Moral, Doucet and Jasra 2006), for an evidence.

Particles from a density q pass through the densities q w^β, as β rises from 0 to 1. The weight w is
the likelihood times the prior, over q. Each rise is as large as leaves an effective half of them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array

EFFECTIVE = 0.5  # the share of the particles
RISES = np.geomspace(1e-9, 1, 200)  # as shares of the way that is left

# It moves particles so as to keep the density at a power, and returns them with their log w.
Move = Callable[[Array, float], tuple[Array, Array]]


class Population(NamedTuple):
    particles: Array  # from the posterior, with repeats
    log_evidence: float


def temper(
    particles: Array, log_weights: Array, move: Move, rng: Generator, count: int | None = None
) -> Population:
    """Carry draws from q, with their log w, to the posterior. Only `count` of them go on."""
    count = count or len(particles)
    left = 1.0
    log_evidence = 0.0
    while True:
        rise = _largest_rise(log_weights, left)
        largest = log_weights.max()
        weights = np.exp(rise * (log_weights - largest))
        log_evidence += rise * largest + np.log(weights.mean())
        evenly = (np.arange(count) + rng.random()) / count
        particles = particles[np.searchsorted(weights.cumsum()[:-1], evenly * weights.sum())]
        left -= rise
        if not left:
            return Population(particles, float(log_evidence))
        particles, log_weights = move(particles, 1 - left)


def _largest_rise(log_weights: Array, left: float) -> float:
    possible = log_weights[np.isfinite(log_weights)]
    weights = np.exp(np.outer(left * RISES, possible - possible.max()))
    shares = weights.mean(axis=1) ** 2 / np.mean(weights**2, axis=1)
    return float(left * RISES[shares >= EFFECTIVE].max(initial=RISES[0]))
