"""The search of a function's parameters, which also gives their evidence."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from semipsd.components.signal.function.cloud import Cloud, is_inside
from semipsd.core.arrays import Array
from semipsd.core.sequential import Population, temper

# For each dimension, and one more: the first draws from the prior, the first draws where a cloud
# is known already, and the particles that go on.
BLIND_DRAWS = 200
GUIDED_DRAWS = 100
PARTICLES = 32
UNIFORM = 0.02  # the share of the moves' jumps that go anywhere


def search(
    log_likelihoods: Callable[[Array], Array], size: int, known: Cloud | None, rng: Generator
) -> Population:
    """Temper points in a unit cube of this dimension, from the prior or from a `known` cloud.

    A particle has its point, and then its log likelihood and the log density of the first draws.
    """

    def scored(points: Array) -> Array:
        inside = is_inside(points)
        scores = np.tile([-np.inf, 0.0], (len(points), 1))
        scores[inside, 0] = log_likelihoods(points[inside])
        scores[inside, 1] = known.log_density(points[inside]) if known else 0
        return np.hstack([points, scores])

    def move(particles: Array, power: float) -> tuple[Array, Array]:
        """Each half proposes from the other, as a particle's own kernel would bias its moves."""
        halves = np.split(particles.copy(), 2)
        for own, other in (halves, halves[::-1]) * 2:
            cloud = Cloud(other[:, :size], UNIFORM)
            for _ in range((size + 1) // 2):
                points, log_ratios = cloud.propose(own[:, :size], rng)
                new = scored(points)
                log_ratios += (new[:, size:] - own[:, size:]) @ [power, 1 - power]
                is_taken = log_ratios > -rng.standard_exponential(len(new))
                own[is_taken] = new[is_taken]
        particles = np.vstack(halves)
        return particles, particles[:, size] - particles[:, -1]

    count = (size + 1) * (GUIDED_DRAWS if known else BLIND_DRAWS)
    first = scored(known.draw(count, rng) if known else rng.random((count, size)))
    found = temper(first, first[:, size] - first[:, -1], move, rng, (size + 1) * PARTICLES)
    return found._replace(particles=found.particles[:, : size + 1])
