"""The pilot's rational transfer functions, found in turns with the missing samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from semipsd.components.coupling.rational import Grid
from semipsd.core.spectra import Spectrum
from semipsd.likelihood.likelihood import Likelihood
from semipsd.select.channels.least_squares import Fit, Model, Problem
from semipsd.select.channels.pilot_psd import PilotPSD
from semipsd.select.channels.pursuit import search
from semipsd.select.draft import Draft
from semipsd.select.envelope.search import shared_independence

PLAIN = 50.0  # the log odds of a plain term
# The pilot ends when no residual's PSD falls by this factor.
SETTLED = 8.0
MOST_ROUNDS = 12


def grid_of(own: Spectrum, shown: Spectrum | None = None) -> Grid:
    """Return the grid in the bins of the first spectrum, at the frequencies of the second."""
    shown = shown or own
    return Grid(shown.bins * (own.n / shown.n), own.n, (own.bins[0], own.bins[-1]))


class Stage(NamedTuple):
    sources: int  # so many of the first channels may be one
    margin: float  # the log odds that a new term needs


def find_rationals(draft: Draft, pilots: Sequence[PilotPSD], order: list[int]) -> list[Fit]:
    """Return one for each channel but the first. The likelihood keeps their transfer functions.

    The first guess at the missing samples and the trends is incoherent, and each round takes most
    of what is left of that. Until then only plain terms are added, as a few bins of it could be
    fitted by chance, and the draws would then confirm that. And they come from the first channel
    if they can, or one response to it would be explained by another.
    """

    def searched(before: list[Fit], stage: Stage) -> list[Fit]:
        starts = enumerate([fit.model for fit in before] or [()] * (len(order) - 1), 1)
        return [_fit(draft.likelihood, pilots, order[: k + 1], start, stage) for k, start in starts]

    fits = list[Fit]()
    every = len(order) - 1
    for stage in dict.fromkeys([Stage(1, PLAIN), Stage(every, PLAIN), Stage(every, 0)]):
        for _ in range(MOST_ROUNDS):
            before = fits
            fits = searched(fits, stage)
            falls = (np.max(old.psd / new.psd) for old, new in zip(before, fits, strict=False))
            if not draft.components or max(falls, default=np.inf) < SETTLED:
                break
            draft.pilot()

    # Once a channel's level is known, the quiet times count for more, and a burst for less.
    draft.seek_envelopes()
    if any(k in draft.likelihood.modulations for k in order[1:]):
        fits = searched(fits, Stage(every, 0))
        draft.seek_envelopes()
    return fits


def _fit(
    likelihood: Likelihood, pilots: Sequence[PilotPSD], terms: list[int], start: Model, stage: Stage
) -> Fit:
    """Fit the last term. A source's line may not reach it, so counts as any other bin does.

    An envelope does not commute with a transfer function. So the steadied sources stand in only for
    the change from the present one.
    """
    *sources, k = terms
    steady = likelihood.steadied_in_band(k, np.array([likelihood.residual(j) for j in sources]))
    present = (
        likelihood.transfers.get((k, j), 0) * row for j, row in zip(sources, steady, strict=True)
    )
    channel = likelihood.noise(k) + sum(present)
    term = likelihood.terms[k]
    counts = term.band_counts * shared_independence(
        likelihood, likelihood.innovation(k), k, sources
    )
    counts /= np.max([pilots[j].gain for j in sources], axis=0)
    problem = Problem(
        grid_of(term.spectrum), steady[: stage.sources], channel, counts, term.missing
    )
    fit = search(problem, start, stage.margin)
    transfers = np.zeros_like(steady)
    for each, transfer in zip(fit.model, fit.transfers, strict=True):
        transfers[each.source] += transfer
    likelihood.couple(k, sources, transfers)
    return fit
