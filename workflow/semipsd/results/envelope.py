"""An envelope, read off its draws."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from semipsd.components.envelope.part import Levels
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.posterior.noise import NoisePosterior
from semipsd.results.curves import Curve


def levels_of(posterior: NoisePosterior) -> Levels | None:
    return posterior.part(Levels)


def envelope_of(posteriors: Sequence[NoisePosterior]) -> Curve | None:
    """Return that of consecutive segments, if any has one. In the others it is 1."""
    found = [levels_of(posterior) for posterior in posteriors]
    n = posteriors[0].spectrum.n
    steady = Levels("envelope", Draws({}), np.zeros((2, 1)), n, divided=False)
    parts = [each or steady for each in found]

    def reducer(reduce: Callable[[Array], Array]) -> Array:
        blocks = (reduce(np.exp(each.logs)).repeat(each.block, -1)[..., :n] for each in parts)
        return np.concatenate([*blocks], axis=-1)

    return Curve(reducer) if any(found) else None


def describe_envelope(envelope: Curve, posteriors: Sequence[NoisePosterior]) -> dict[str, Any]:
    level = envelope.median
    grid = posteriors[0].spectrum
    return {
        "shape_changes": any(each and each.shape_changes for each in map(levels_of, posteriors)),
        "lowest": float(level.min()),
        "highest": float(level.max()),
        "loudest_time": float(grid.start + level.argmax() / grid.sample_rate),
    }
