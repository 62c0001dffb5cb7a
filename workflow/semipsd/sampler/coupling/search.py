"""The pilot's search for the rational functions in a channel's regression.

It is a matching pursuit (Mallat and Zhang 1993), which refits all the terms after each new one.
A term is kept if it explains more than the channel's own noise could with the same power.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.lags import strongest_lag
from semipsd.core.spectra import squared_modulus
from semipsd.sampler.coupling.least_squares import Fit, Model, Problem, cholesky
from semipsd.sampler.coupling.rational import Grid, Pole, Rational
from semipsd.sampler.pilot import rough_psd

MOST_TERMS, BINS_PER_TERM = 96, 6  # a sweep's cost grows with the square of their number
# Log odds: against any change, each term of a polynomial, a pole that is not causal, and a peak in
# the noise. With these, about one pair of independent channels in 100 gets a term.
LOG_ODDS, TERM_ODDS, ACAUSAL_ODDS, OWN_PEAK_ODDS = 4.5, 2.0, 1.0, 5.0
TRIES, HOPE = 3, 4.0  # candidates that are refined, and what one may gain by it
GROWTHS = (1, 2, 4, 8, 16)  # of a polynomial, as one more term may add little where a few add much
REACH = np.arange(-8, 9)  # of the matched filter for a pole, in half-widths
# Powers of the PSD that also serve as weights, if its logarithm varies by this much.
FLATTENINGS, LEAST_COLOUR = (0.0, 0.5), 0.7
REWEIGHTINGS, SETTLED = 8, 0.05  # the most, and the mean change in the log PSD that ends them
SAME_LAG = 3.0  # samples, which a polynomial can make up


class Change(NamedTuple):
    """A term that is added or dropped."""

    model: Model  # afterwards
    parameters: float  # the term's, in complex numbers
    log_odds: float  # against it, before the data

    def cost(self, power: float) -> float:
        """With Occam's factor for a term that has this squared SNR."""
        return self.log_odds + self.parameters * np.log1p(power / self.parameters)


def search(problem: Problem, model: Model = (), margin: float = 0.0) -> Fit:
    """It may begin with an earlier model. A new term's log odds must exceed the `margin`."""
    fit = _settled(_reweighted(Fit(problem, model, smooth(problem.channel))))
    most = min(MOST_TERMS, problem.channel.size // BINS_PER_TERM)
    for _ in range(most):
        trials = (_grown(fit, each, most - len(fit.design), margin) for each in _weightings(fit))
        if not (larger := next(filter(None, trials), None)):
            break
        fit = _made_causal(larger, newest_only=True)
    while smaller := _pruned(fit := _made_causal(fit)):
        fit = smaller
    return fit


def smooth(residual: Array) -> Array:
    return rough_psd(np.r_[0, residual], np.ones(residual.size + 1))[1:]


def evidence(smaller: Fit, larger: Fit, change: Change) -> float:
    """The log odds of the larger model, whose residual e has the PSD S.

    The smaller model is given two chances, with the difference d between the two. In the first, its
    noise has that PSD too. But channels may each have a sharp peak of their own at one frequency,
    and a pole would then explain much by chance. So in the second, the noise has d's power as well.

        Σ |e + d|² / S − |e|² / S,    Σ log(1 + |d|² / S) + |e + d|² / (S + |d|²) − |e|² / S
    """
    root = np.sqrt(larger.psd)
    e, d = larger.residual / root, smaller.residual - larger.residual
    d = larger.problem.observed(d / root)
    after, before, difference = squared_modulus(np.array([e, e + d, d]))
    counts = larger.problem.counts
    over_own_peak = counts @ (np.log1p(difference) + before / (1 + difference) - after)
    gain = min(counts @ (before - after), over_own_peak + OWN_PEAK_ODDS)
    return gain - change.cost(counts @ difference)


def pole_odds(pole: Pole, size: int) -> float:
    """Its place is one of as many as it would take to cover the band."""
    return LOG_ODDS + np.log1p(size / max(abs(pole.width), 1)) + ACAUSAL_ODDS * (not pole.causal)


def lag_odds(lag: float) -> float:
    """Short lags are the likeliest, by Cauchy's law."""
    return np.log1p((lag / SAME_LAG) ** 2)


def _reweighted(fit: Fit) -> Fit:
    return Fit(fit.problem, fit.model, smooth(fit.residual))


def _settled(fit: Fit) -> Fit:
    """By iteratively reweighted least squares, until the residual's PSD no longer changes."""
    for _ in range(REWEIGHTINGS):
        before, fit = fit.psd, _reweighted(fit.refined())
        if np.abs(np.log(fit.psd / before)).mean() < SETTLED:
            break
    return fit


def _weightings(fit: Fit) -> Iterator[Fit]:
    """Flatter ones, and then its own. A misfit raises the PSD, and so hides under it.

    Equal weights also find the tallest peaks first, before echoes can be made to mimic them.
    """
    for power in FLATTENINGS if np.log(fit.psd).std() > LEAST_COLOUR else ():
        psd = fit.psd**power
        yield Fit(fit.problem, fit.model, psd * np.mean(fit.psd / psd))
    yield fit


def _grown(fit: Fit, weighted: Fit, room: int, margin: float) -> Fit | None:
    """With the first of the most promising terms that has the evidence."""
    scored, left = [], fit.problem.observed(weighted.white)
    for change, rows in _candidates(weighted, left):
        if len(rows) <= room:
            own = weighted.beyond(rows * weighted.root)
            white = np.linalg.solve(cholesky(own), own.conj() @ left)
            if (gain := squared_modulus(white).sum()) > change.cost(gain) - HOPE:
                scored.append((gain / change.cost(gain), change))
    for _, change in sorted(scored, key=lambda each: -each[0])[:TRIES]:
        larger = _settled(Fit(fit.problem, change.model, weighted.psd))
        if evidence(fit, larger, change) > margin:
            return larger
    return None


def _candidates(fit: Fit, left: Array) -> Iterator[tuple[Change, Array]]:
    """Each with the rows that it would add to the design, before their weights."""
    problem, model, grid = fit.problem, fit.model, fit.problem.grid
    hosts = [*enumerate(model)]
    for j, source in enumerate(problem.sources):
        whitened = source * np.sqrt(problem.counts / smooth(source))
        for lag in {0, strongest_lag(whitened.conj() * left, grid.n).lag}:
            if not any(each.source == j and abs(each.lag - lag) < SAME_LAG for each in model):
                hosts.append((len(model), Rational(j, lag)))

    for index, host in hosts:
        delayed = problem.sources[host.source] * grid.delay(host.lag)
        odds = lag_odds(host.lag) * (index == len(model))
        polynomials = grid.polynomials(host.terms + GROWTHS[-1])[host.terms :]
        for count in GROWTHS if host.size else GROWTHS[:2]:
            grown = _with(model, index, replace(host, terms=host.terms + count))
            yield (
                Change(grown, count, LOG_ODDS + TERM_ODDS * count + odds),
                polynomials[:count] * delayed,
            )
        if any(each.source == host.source for each in model[:index]):
            continue  # an echo, which has no poles
        for poles in _new_poles(host, delayed * fit.root, left, grid):
            grown = _with(model, index, replace(host, poles=(*host.poles, *poles)))
            change = Change(grown, 1 + len(poles), pole_odds(poles[0], grid.bins.size) + odds)
            yield change, np.array([pole.shape(grid.bins) for pole in poles]) * delayed


def _new_poles(host: Rational, source: Array, white: Array, grid: Grid) -> Iterator[list[Pole]]:
    """A real system's poles come in conjugate pairs, with one beyond zero or Nyquist.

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
    """At each width, the pole g with the greatest |Σ conj(g X) e|² / Σ |g X|², if that is notable.

    The sums are over blocks of one half-width.
    """
    cross, power, width = source.conj() * white, squared_modulus(source), 1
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
        firsts, width = np.arange(0, cross.size, 2), 2 * width
        cross, power = np.add.reduceat(cross, firsts), np.add.reduceat(power, firsts)


def _made_causal(fit: Fit, newest_only: bool = False) -> Fit:
    """Where a causal pole does as well as another kind.

    A pair matches best while the lag is wrong, as it depends less on the phase far from its place.
    """
    places = [(index, m) for index, each in enumerate(fit.model) for m in range(len(each.poles))]
    for index, m in places:
        host = fit.model[index]
        if not (pole := host.poles[m]).causal and m >= newest_only * (len(host.poles) - 1):
            poles = (*host.poles[:m], Pole(pole.place, abs(pole.width)), *host.poles[m + 1 :])
            trial = Fit(fit.problem, _with(fit.model, index, replace(host, poles=poles)), fit.psd)
            if (trial := trial.refined()).deviance < fit.deviance + ACAUSAL_ODDS:
                fit = _settled(trial)
    return fit


def _pruned(fit: Fit) -> Fit | None:
    """Without the first of the weakest terms that the others can do without."""
    if not fit.model:
        return None
    inverse, coefficients = np.linalg.inv(fit.factor), np.concatenate(fit.coefficients)

    def loss(own: Array) -> float:
        """The squared SNR of the change in the fit without these, if no pole moved."""
        step = np.linalg.lstsq(inverse[:, own].conj().T, coefficients[own])[0]
        return squared_modulus(fit.problem.observed(step @ inverse.conj() @ fit.design)).sum()

    scored, columns = [], np.arange(coefficients.size)
    for index, host in enumerate(fit.model):
        own, columns = np.split(columns, [host.size])
        odds = lag_odds(host.lag) * (host.size == 1)
        for m, pole in enumerate(host.poles):
            less = _with(
                fit.model, index, replace(host, poles=host.poles[:m] + host.poles[m + 1 :])
            )
            scored.append((own[m : m + 1], Change(less, 2, pole_odds(pole, fit.psd.size) + odds)))
        for count in {*(each for each in GROWTHS if each < host.terms), host.terms} - {0}:
            less = _with(fit.model, index, replace(host, terms=host.terms - count))
            whole = lag_odds(host.lag) * (count == host.size) + LOG_ODDS * (count == host.terms)
            scored.append((own[-count:], Change(less, count, TERM_ODDS * count + whole)))
    for _, change in sorted(scored, key=lambda each: loss(each[0]) / each[1].log_odds)[:TRIES]:
        smaller = Fit(fit.problem, change.model, fit.psd).refined()
        if evidence(smaller, fit, change) < 0:
            return _reweighted(smaller)
    return None


def _with(model: Model, index: int, changed: Rational) -> Model:
    return tuple(each for each in (*model[:index], changed, *model[index + 1 :]) if each.size)
