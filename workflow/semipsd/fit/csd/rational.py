"""The pilot's rational transfer functions, found in turns with the missing samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from semipsd.components.coupling.least_squares import Fit, Model, Problem
from semipsd.components.coupling.rational import Grid
from semipsd.components.coupling.search import search
from semipsd.core.spectra import Spectrum
from semipsd.fit.csd.pilot_psd import PilotPSD
from semipsd.fit.joint.model import JointModel
from semipsd.likelihood.likelihood import State

PLAIN = 50.0  # the log odds of a plain term
SETTLED, MOST_ROUNDS = 8.0, 12  # the pilot ends when no residual's PSD falls by this factor


def grid_of(own: Spectrum, shown: Spectrum | None = None) -> Grid:
    """In the bins of the first spectrum, at the frequencies of the second."""
    shown = shown or own
    return Grid(shown.bins * (own.n / shown.n), own.n, (own.bins[0], own.bins[-1]))


class Stage(NamedTuple):
    sources: int  # so many of the first channels may be one
    margin: float  # the log odds that a new term needs


def find_rationals(joint: JointModel, pilots: Sequence[PilotPSD], order: list[int]) -> list[Fit]:
    """One for each channel but the first. The state is left with their transfer functions.

    The first guess at the missing samples and the trends is incoherent, and each round takes most
    of what is left of that. Until then only plain terms are added, as a few bins of it could be
    fitted by chance, and the draws would then confirm that. And they come from the first channel
    if they can, or one response to it would be explained by another.
    """

    def searched(before: list[Fit], stage: Stage) -> list[Fit]:
        starts = enumerate([fit.model for fit in before] or [()] * (len(order) - 1), 1)
        return [_fit(joint.state, pilots, order[: k + 1], start, stage) for k, start in starts]

    fits, every = list[Fit](), len(order) - 1
    for stage in dict.fromkeys([Stage(1, PLAIN), Stage(every, PLAIN), Stage(every, 0)]):
        for _ in range(MOST_ROUNDS):
            before, fits = fits, searched(fits, stage)
            falls = (np.max(old.psd / new.psd) for old, new in zip(before, fits, strict=False))
            if not joint.components or max(falls, default=np.inf) < SETTLED:
                break
            joint.pilot()
    return fits


def _fit(
    state: State, pilots: Sequence[PilotPSD], terms: list[int], start: Model, stage: Stage
) -> Fit:
    """Of the last term. A source's line may not reach it, so counts as any other bin does."""
    (*sources, k), rows = terms, np.array([*map(state.residual, terms)])
    counts = state.counts[k] / np.max([pilots[j].gain for j in sources], axis=0)
    grid, missing = grid_of(pilots[k].spectrum), state.terms[k].missing
    problem = Problem(grid, rows[:-1][: stage.sources], rows[-1], counts, missing)
    fit, transfers = search(problem, start, stage.margin), np.zeros_like(rows[:-1])
    for each, transfer in zip(fit.model, fit.transfers, strict=True):
        transfers[each.source] += transfer
    state.couple(k, sources, transfers)
    return fit
