"""The terms that the search may add to a model or drop from it, and the odds against each."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from semipsd.components.coupling.rational import Grid, Pole, Rational
from semipsd.core.arrays import Array
from semipsd.core.lags import strongest_lag
from semipsd.core.spectra import squared_modulus
from semipsd.select.channels.least_squares import Fit, Model, smooth

# Log odds: against any change, each term of a polynomial, and a pole that is not causal. With
# these, about one pair of independent channels in 100 gets a term.
LOG_ODDS = 4.5
TERM_ODDS = 2.0
ACAUSAL_ODDS = 1.0
HOPE = 4.0  # the log likelihood that a candidate may gain when it is refined
GROWTHS = (1, 2, 4, 8, 16)  # of a polynomial, as one more term may add little where a few add much
REACH = np.arange(-8, 9)  # of the matched filter for a pole, in half-widths
SAME_LAG = 3.0  # samples, which a polynomial can make up


class Change(NamedTuple):
    """A term that is added or dropped."""

    model: Model  # afterwards
    parameters: float  # the term's, in complex numbers
    log_odds: float  # against it, before the data

    def cost(self, power: float) -> float:
        """Return its cost, with Occam's factor for a term that has this squared SNR."""
        return self.log_odds + self.parameters * np.log1p(power / self.parameters)


def additions(fit: Fit, left: Array) -> Iterator[tuple[Change, Array]]:
    """Yield the terms that match what is `left`, each with its unweighted rows of the design."""
    problem = fit.problem
    model = fit.model
    grid = fit.problem.grid
    hosts = [*enumerate(model)]
    for j, source in enumerate(problem.sources):
        whitened = source * np.sqrt(problem.counts / smooth(source))
        for lag in {0, strongest_lag(whitened.conj() * left, grid.n).lag}:
            if not any(each.source == j and abs(each.lag - lag) < SAME_LAG for each in model):
                hosts.append((len(model), Rational(j, lag)))

    for index, host in hosts:
        delayed = problem.sources[host.source] * grid.delay(host.lag)
        odds = _lag_odds(host.lag) * (index == len(model))
        polynomials = grid.polynomials(host.terms + GROWTHS[-1])[host.terms :]
        for count in GROWTHS if host.size else GROWTHS[:2]:
            grown = with_changed(model, index, replace(host, terms=host.terms + count))
            change = Change(grown, count, LOG_ODDS + TERM_ODDS * count + odds)
            yield change, polynomials[:count] * delayed
        if any(each.source == host.source for each in model[:index]):
            continue  # an echo, which has no poles
        for poles in _new_poles(host, delayed * fit.root, left, grid):
            grown = with_changed(model, index, replace(host, poles=(*host.poles, *poles)))
            change = Change(grown, 1 + len(poles), _pole_odds(poles[0], grid.bins.size) + odds)
            yield change, np.array([pole.shape(grid.bins) for pole in poles]) * delayed


def _new_poles(host: Rational, source: Array, white: Array, grid: Grid) -> Iterator[list[Pole]]:
    """Yield poles alone and in conjugate pairs, of which one lies beyond zero or Nyquist.

    Near those ends, the two cancel each other's wings, and one alone would fit badly.
    """

    def image(pole: Pole) -> Pole:
        return pole._replace(place=grid.n * (pole.place > grid.n / 4) - pole.place)

    for pole in _matches(source, white, grid.bins):
        yield [pole]
        if pole.causal:
            yield [pole, image(pole)]
    yield from ([image(pole)] for pole in host.poles)


def _matches(source: Array, white: Array, bins: Array) -> Iterator[Pole]:
    """Yield at each width the pole g with the greatest |Σ conj(g X) e|² / Σ |g X|², if notable.

    The sums are over blocks of one half-width.
    """
    cross = source.conj() * white
    power = squared_modulus(source)
    width = 1
    kinds = [Pole(0, 1), Pole(0, -1), Pole(0, 1, paired=True)]
    while cross.size > 1:
        middle = slice(REACH[-1], REACH[-1] + cross.size)
        scores = np.array(
            [
                squared_modulus(np.convolve(cross, shape.conj())[middle])
                / (np.convolve(power, squared_modulus(shape))[middle] + 1e-300)
                for shape in (kind.shape(-REACH) for kind in kinds)
            ]
        )
        kind, block = np.unravel_index(scores.argmax(), scores.shape)
        if scores.max() > 2 * np.log(cross.size) - HOPE:
            place = bins[0] + (block + 0.5) * width - 0.5
            yield Pole(place, kinds[kind].width * width, kinds[kind].paired)
        firsts = np.arange(0, cross.size, 2)
        width = 2 * width
        cross = np.add.reduceat(cross, firsts)
        power = np.add.reduceat(power, firsts)


def removals(fit: Fit) -> Iterator[tuple[Change, Array]]:
    """Yield each term that could go, with the indices of the coefficients that it would drop."""
    columns = np.arange(len(fit.design))
    for index, host in enumerate(fit.model):
        own, columns = np.split(columns, [host.size])
        for m, pole in enumerate(host.poles):
            fewer = replace(host, poles=host.poles[:m] + host.poles[m + 1 :])
            odds = _pole_odds(pole, fit.psd.size) + _lag_odds(host.lag) * (host.size == 1)
            yield Change(with_changed(fit.model, index, fewer), 2, odds), own[m : m + 1]
        for count in {*(each for each in GROWTHS if each < host.terms), host.terms} - {0}:
            less = with_changed(fit.model, index, replace(host, terms=host.terms - count))
            whole = _lag_odds(host.lag) * (count == host.size) + LOG_ODDS * (count == host.terms)
            yield Change(less, count, TERM_ODDS * count + whole), own[-count:]


def _pole_odds(pole: Pole, size: int) -> float:
    """Return a pole's odds. Its place is one of as many as it would take to cover the band."""
    return LOG_ODDS + np.log1p(size / max(abs(pole.width), 1)) + ACAUSAL_ODDS * (not pole.causal)


def _lag_odds(lag: float) -> float:
    """Return a lag's odds. Short ones are the likeliest, by Cauchy's law."""
    return np.log1p((lag / SAME_LAG) ** 2)


def with_changed(model: Model, index: int, changed: Rational) -> Model:
    return tuple(each for each in (*model[:index], changed, *model[index + 1 :]) if each.size)
