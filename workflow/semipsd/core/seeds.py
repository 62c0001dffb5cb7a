"""Random streams that depend on a seed and a name, and on nothing else."""

import hashlib

import numpy as np


def derive(seed: int, *names: str | int) -> int:
    """A seed for the named job, the same whatever else runs and in whatever order."""
    digest = hashlib.sha256("\0".join(map(str, (seed, *names))).encode()).digest()
    return int.from_bytes(digest[:8]) >> 1


def stream(seed: int, *names: str | int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(derive(seed, *names)))
