"""Epochs that differ: a few loud ones, and a general scatter beyond what one PSD allows."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special

from semipsd.core.arrays import Array
from semipsd.core.spectra import octaves

FALSE_ALARM = 1e-3  # of each test, for epochs that do share a PSD
FEWEST_JUDGED = 5  # epochs
# A loud epoch is so many times the median, and lies so many times as far above it as this quantile
# does: five standard deviations, for a level that is log-normal.
LEAST_LOUD = 2.0
SPREADS = 6.0
QUANTILE = 0.8
MOST_GROUPS = 40  # of consecutive epochs, whose means also show a slow change
LEAST_EXCESS = 1.5  # of a variance, that is worth widening the band for


def band_levels(power: Array, edges: Array) -> Array:
    """Return each periodogram over the mean of all, averaged as (epoch, channel, band).

    Lines so count for little.
    """
    inside = power[..., edges[0] : edges[-1]]
    ratios = inside / np.maximum(inside.mean(axis=0), 1e-300)
    return np.add.reduceat(ratios, edges[:-1] - edges[0], axis=-1) / np.diff(edges)


def loud_epochs(power: Array, band: slice, independence: float) -> Array:
    """Mark the epochs that stand out in some octave, from chance and from the others' scatter.

    The loudest may hide others, so the search is repeated without them.
    """
    edges = octaves(band.start, band.stop)
    loud = np.zeros(len(power), bool)
    shapes = np.maximum(np.diff(edges) * independence, 1)
    chance = FALSE_ALARM / (len(power) * power.shape[1] * shapes.size)
    limit = special.gammainccinv(shapes, chance) / special.gammainccinv(shapes, 0.5)
    while np.sum(~loud) >= FEWEST_JUDGED:
        rest = np.flatnonzero(~loud)
        logs = np.log(band_levels(power[rest], edges) + 1e-300)
        logs -= np.median(logs, axis=0)
        spread = SPREADS * np.quantile(logs, QUANTILE, axis=0, method="lower")
        found = np.any(logs > np.maximum(np.log(limit.clip(LEAST_LOUD)), spread), axis=(1, 2))
        if not found.any() or loud.sum() + found.sum() > len(power) / 3:
            break
        loud[rest[found]] = True
    return loud


class Groups(NamedTuple):
    """The levels of groups of consecutive epochs."""

    levels: Array  # (group, channel, octave): their mean power
    counts: Array  # of the independent periodograms in each

    def fewer(self) -> "Groups":
        """Join these into at most MOST_GROUPS, of about equal counts."""
        before = self.counts.cumsum() - self.counts / 2
        firsts = np.unique((MOST_GROUPS * before / self.counts.sum()).astype(int), True)[1]
        counts = np.add.reduceat(self.counts, firsts)
        sums = np.add.reduceat(self.levels * self.counts[:, None, None], firsts)
        return Groups(sums / counts[:, None, None], counts)

    @property
    def ratios(self) -> Array:
        return self.levels / np.average(self.levels, 0, self.counts)

    def dispersion(self, widths: Array) -> Array:
        """Return the levels' variance over what one PSD gives, as (channel, octave).

        It is all ones, unless Gamma's deviance rejects one PSD in some octave, or over them all.
        """
        ratios = self.ratios
        freedom = len(self.counts) - 1
        ratios = np.dstack([ratios, ratios @ widths / widths.sum()])
        terms = 2 * (ratios - 1 - np.log(ratios)) * np.r_[widths, widths.sum()]
        deviance = np.tensordot(self.counts, terms, 1)
        limit = max(special.chdtri(freedom, FALSE_ALARM / deviance.size), LEAST_EXCESS * freedom)
        return np.where(deviance.max() > limit, deviance[:, :-1] / freedom, 1).clip(1)

    def log_levels(self, dispersion: Array, rng: Generator, count: int) -> Array:
        """Draw the mean level's error, which the likelihood omits, as (draw, channel, octave).

        It is the Bayesian bootstrap (Rubin 1981) of the groups, with Student's allowance for few.
        """
        groups = len(self.counts)
        weights = rng.dirichlet(self.counts / self.counts.mean(), count)
        student = np.sqrt((groups + 1) / rng.chisquare(max(groups - 1, 2), (count, 1, 1)))
        return np.log(np.tensordot(weights, self.ratios, 1)) * student * np.sqrt(1 - 1 / dispersion)
