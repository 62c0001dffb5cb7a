"""Small random draws that the moves share."""

from numpy.random import Generator

from semipsd.sampler.jit import helper
from semipsd.sampler.whittle import vector_log


@helper
def pick(rng: Generator, count: int) -> int:
    return int(rng.random() * count)


@helper
def step(rng: Generator, smallest: float, largest: float) -> float:
    """A symmetric step whose size is spread over all scales between the two, so needs no tuning."""
    u = 2 * rng.random() - 1
    return u * (smallest + (largest - smallest) * u * u * u * u)


@helper
def scaling(rng: Generator, smallest: float, largest: float) -> float:
    """A factor as likely as its inverse: a symmetric step in the logarithm, without an exp."""
    size = step(rng, smallest, largest)
    return (1 + max(size, 0.0)) / (1 + max(-size, 0.0))


@helper
def accept(rng: Generator, log_ratio: float) -> bool:
    """The Metropolis-Hastings decision. A NaN is a rejection."""
    return log_ratio > vector_log(1 - rng.random())
