from dataclasses import replace

import numpy as np

from semipsd.noise.surface.frames import Frames
from semipsd.noise.surface.model import approximate
from semipsd.noise.surface.prior import STEADY
from semipsd.select.surface.pilot import cells_of


def test_wild_but_steady_cells_leave_the_steady_trend_a_chance(rng):
    """Where nothing changes, the odds for a change pass k with a probability of at most 1 / k."""
    frames = Frames(128, 3, 0, 0.5, [50])
    shape = frames.times.size, frames.band_weights.size
    cells, prior = cells_of(frames, np.ones(shape), np.ones(128, bool))

    def chance(level):
        power = level * rng.gamma(cells.counts) / cells.counts
        return approximate(replace(cells, power=power), prior)[0].variances.trends[STEADY]

    assert min(chance(1) for _ in range(40)) > 1e-3
    assert chance(np.where(frames.times < 50, 0.1, 2)[:, None]) < 1e-3
