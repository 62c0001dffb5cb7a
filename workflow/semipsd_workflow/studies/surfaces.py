"""The surface's chain: it returns the prior without data, and ranks the truth uniformly with it."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.seeds import stream
from semipsd.core.settings import Schedule
from semipsd.fit.spectrogram.fit import likelihood_of
from semipsd.mcmc.driver import Sampler
from semipsd.noise.surface.chain import Surface
from semipsd.noise.surface.frames import Frames
from semipsd.noise.surface.model import Cells, Gaussian, approximate
from semipsd.noise.surface.prior import CHANCES, VARIANCES, SurfacePrior
from semipsd.select.surface.pilot import cells_of
from semipsd_workflow.studies.common import Rows
from semipsd_workflow.studies.ranks import DRAWS, ranked, rows_of
from semipsd_workflow.studies.ranks import checks as checks
from semipsd_workflow.studies.ranks import draw as draw

N, DEPTH, JUMP, GAP = 128, 3, 50, slice(90, 100)
BURN_IN, THIN = 300, 40
LARGEST = 8.0  # of the log power. The prior's tails go far beyond what any data do
# Whether there are data, the factor on the true variances, and that on the data's true counts.
CASES = {
    "surface": (True, 1, 1),
    "no data": (False, 1, 1),
    "control: a third of the data": (True, 1, 1 / 3),
    "control: no data, and a wider prior": (False, 10_000, 1),
}


def trial(index: int, seed: int) -> Rows:
    return rows_of({case: ranks(seed, *options) for case, options in CASES.items()})


def ranks(seed: int, observed: bool, wider: float, counts: float) -> dict[str, int]:
    """Each cell's power is Gamma, with its counts. There is a jump, and a gap."""
    rng, known, frames = stream(seed, "surface"), np.ones(N, bool), Frames(N, DEPTH, 0, 0.5, [JUMP])
    known[GAP] = False
    cells, prior = cells_of(frames, np.ones((frames.times.size, frames.band_weights.size)), known)
    shapes = np.maximum(counts * cells.counts, 1e-9)
    while True:  # a choice by the data alone leaves the posterior as it is
        truth = np.sqrt(wider) * draw_surface(prior, rng)
        logs = cells.surface(truth).clip(-50, 50) * observed
        power = np.exp(logs) * rng.gamma(shapes) / shapes
        if np.abs(np.log(power.max(axis=1) + 1e-300))[cells.counts.sum(axis=1) > 1].max() < LARGEST:
            break
    cells = replace(cells, power=power)
    if observed:
        gaussian = approximate(cells, prior)[0]
    else:
        cells = replace(cells, counts=0 * cells.counts)
        gaussian = Gaussian(prior, *np.zeros((2, *truth.shape)))
    thin = THIN if observed and counts == 1 else THIN // 4  # the others mix at once, or must fail
    schedule = Schedule(BURN_IN + DRAWS * thin, BURN_IN, thin, 1, seed)
    draws = Sampler(likelihood_of(cells), [Surface(cells, gaussian)]).run(schedule).noise[0]
    found = np.zeros((DRAWS, truth.size))
    for row, places, values in zip(
        found, draws["indices"].rows(), draws["coefficients"].rows(), strict=True
    ):
        row[places] = values
    return ranked(
        _statistics(cells, found.reshape(-1, *truth.shape)), _statistics(cells, truth[None]), rng
    )


def draw_surface(prior: SurfacePrior, rng: Generator) -> Array:
    """The coefficients, from the prior's definition."""
    trend = rng.choice(len(prior.rows), p=np.exp(prior.log_weights))
    chances = CHANCES[prior.rows[trend, prior.level]]
    variances = VARIANCES[rng.multinomial(1, chances).argmax(axis=1)]
    return rng.normal(0, np.sqrt(variances[prior.group]))


def _statistics(cells: Cells, coefficients: Array) -> dict[str, Array]:
    logs = cells.surface(coefficients)
    return {
        "a corner": logs[:, 0, 0],
        "in the gap": logs[:, -3, 8],
        "the jump": coefficients[:, 1, 0],
        "roughness": np.abs(np.diff(logs, 2)).mean(axis=(1, 2)),
        "coefficients": np.count_nonzero(coefficients, axis=(1, 2)),
    }
