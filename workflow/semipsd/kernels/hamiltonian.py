"""Hamiltonian Monte Carlo (Neal 2011), for kernels and for plain Python alike."""

from collections.abc import Callable
from typing import TypeVar

from numpy.random import Generator

from semipsd.kernels.jit import helper
from semipsd.kernels.variates import accept

Orbit = TypeVar("Orbit")  # It holds a position and a fresh momentum, and is moved in place.


@helper
def hamiltonian_move(
    orbit: Orbit,
    kick: Callable[[Orbit, float], None],
    drift: Callable[[Orbit, float], None],
    energy: Callable[[Orbit], float],
    size: float,
    steps: int,
    rng: Generator,
) -> bool:
    """Make so many leapfrog steps, and return whether the orbit's end is accepted.

    For a given time, `kick` moves the momentum by the force, and `drift` moves the position. The
    end is accepted with the probability min(1, exp(H − H′)), where H is the `energy`.
    """
    before = energy(orbit)
    for leap in range(steps + 1):
        kick(orbit, size if 0 < leap < steps else size / 2)
        if leap < steps:
            drift(orbit, size)
    return accept(rng, before - energy(orbit))
