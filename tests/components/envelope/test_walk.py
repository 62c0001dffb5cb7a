"""The envelope's kernel and its algebra, against plain NumPy."""

import numpy as np

from semipsd.components.envelope.walk import Blocks, sweep
from semipsd_workflow.studies.direct import draw_levels


def test_the_walk_has_the_posterior_of_weighted_prior_draws(rng):
    blocks = Blocks(*np.array([[3.0, 4, 0, 4], [1, 2, 0, 25], [0.5, -1, 0, 2]]))
    prior = np.array([draw_levels(4, rng) for _ in range(40_000)]).clip(-50, 50)

    def plain(samples, power, cross):
        logs = -prior @ samples - np.exp(-2 * prior) @ power / 2 + np.exp(-prior) @ cross
        return np.average(np.tanh(prior), axis=0, weights=np.exp(logs - logs.max()))

    h, scale, draws = np.zeros(4), 0.1, np.empty((40_000, 4))
    for draw in draws:
        scale = sweep(h, scale, blocks, rng)
        draw[:] = np.tanh(h)
    assert np.abs(draws.mean(axis=0) - plain(*blocks)).max() < 0.02
    assert np.abs(draws.mean(axis=0) - plain(*blocks[:2], 0 * blocks.cross)).max() > 0.04
