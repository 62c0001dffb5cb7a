"""The pilot's search for the rational functions in a channel's regression.

It is a matching pursuit (Mallat and Zhang 1993), which refits all the terms after each new one.
A term is kept if it explains more than the channel's own noise could with the same power.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from semipsd.components.coupling.rational import Pole
from semipsd.core.arrays import Array
from semipsd.core.spectra import squared_modulus
from semipsd.select.channels.candidates import (
    ACAUSAL_ODDS,
    HOPE,
    Change,
    additions,
    removals,
    with_changed,
)
from semipsd.select.channels.least_squares import Fit, Model, Problem, cholesky, smooth

# A sweep's cost grows with the square of their number.
MOST_TERMS = 96
BINS_PER_TERM = 6
TRIES = 3  # candidates that are refined
OWN_PEAK_ODDS = 5.0  # the log odds against a peak in the noise, where a term would explain it
# Powers of the PSD that also serve as weights, if its logarithm varies by this much.
FLATTENINGS = (0.0, 0.5)
LEAST_COLOUR = 0.7
# The most, and the mean change in the log PSD that ends them.
REWEIGHTINGS = 8
SETTLED = 0.05


def search(problem: Problem, model: Model = (), margin: float = 0.0) -> Fit:
    """Grow and prune a model, from any earlier one. A term's log odds must exceed the `margin`."""
    fit = _settled(_reweighted(Fit(problem, model, smooth(problem.channel))))
    most = min(MOST_TERMS, problem.channel.size // BINS_PER_TERM)
    for _ in range(most):
        trials = (_grown(fit, each, most - len(fit.design), margin) for each in _weightings(fit))
        larger = next(filter(None, trials), None)
        if not larger:
            break
        fit = _made_causal(larger, newest_only=True)
    fit = _made_causal(fit)
    while smaller := _pruned(fit):
        fit = _made_causal(smaller)
    return fit


def evidence(smaller: Fit, larger: Fit, change: Change) -> float:
    """Return the log odds of the larger model, whose residual e has the PSD S.

    The smaller model is given two chances, with the difference d between the two. In the first, its
    noise has that PSD too. But channels may each have a sharp peak of their own at one frequency,
    and a pole would then explain much by chance. So in the second, the noise has d's power as well.

        Σ |e + d|² / S − |e|² / S,    Σ log(1 + |d|² / S) + |e + d|² / (S + |d|²) − |e|² / S
    """
    root = np.sqrt(larger.psd)
    e = larger.residual / root
    d = smaller.residual - larger.residual
    d = larger.problem.observed(d / root)
    after, before, difference = squared_modulus(np.array([e, e + d, d]))
    counts = larger.problem.counts
    over_own_peak = counts @ (np.log1p(difference) + before / (1 + difference) - after)
    gain = min(counts @ (before - after), over_own_peak + OWN_PEAK_ODDS)
    return gain - change.cost(counts @ difference)


def _reweighted(fit: Fit) -> Fit:
    return Fit(fit.problem, fit.model, smooth(fit.residual))


def _settled(fit: Fit) -> Fit:
    """Refit by iteratively reweighted least squares, until the residual's PSD stays the same."""
    for _ in range(REWEIGHTINGS):
        before = fit.psd
        fit = _reweighted(fit.refined())
        if np.abs(np.log(fit.psd / before)).mean() < SETTLED:
            break
    return fit


def _weightings(fit: Fit) -> Iterator[Fit]:
    """Yield the fit under flatter weights, and then its own. A misfit hides under its own PSD.

    Equal weights also find the tallest peaks first, before echoes can be made to mimic them.
    """
    for power in FLATTENINGS if np.log(fit.psd).std() > LEAST_COLOUR else ():
        psd = fit.psd**power
        yield Fit(fit.problem, fit.model, psd * np.mean(fit.psd / psd))
    yield fit


def _grown(fit: Fit, weighted: Fit, room: int, margin: float) -> Fit | None:
    """Add the first of the most promising terms that has the evidence, if one has."""
    scored = []
    left = fit.problem.observed(weighted.white)
    for change, rows in additions(weighted, left):
        if len(rows) <= room:
            own = weighted.beyond(rows * weighted.root)
            white = np.linalg.solve(cholesky(own), own.conj() @ left)
            gain = squared_modulus(white).sum()
            if gain > change.cost(gain) - HOPE:
                scored.append((gain / change.cost(gain), change))
    for _, change in sorted(scored, key=lambda each: -each[0])[:TRIES]:
        larger = _settled(Fit(fit.problem, change.model, weighted.psd))
        if evidence(fit, larger, change) > margin:
            return larger
    return None


def _made_causal(fit: Fit, newest_only: bool = False) -> Fit:
    """Make each pole causal, where that does as well as another kind.

    A pair matches best while the lag is wrong, as it depends less on the phase far from its place.
    """
    places = [(index, m) for index, each in enumerate(fit.model) for m in range(len(each.poles))]
    for index, m in places:
        host = fit.model[index]
        pole = host.poles[m]
        if not pole.causal and m >= newest_only * (len(host.poles) - 1):
            poles = (*host.poles[:m], Pole(pole.place, abs(pole.width)), *host.poles[m + 1 :])
            trial = Fit(
                fit.problem, with_changed(fit.model, index, replace(host, poles=poles)), fit.psd
            )
            trial = trial.refined()
            if trial.deviance < fit.deviance + ACAUSAL_ODDS:
                fit = _settled(trial)
    return fit


def _pruned(fit: Fit) -> Fit | None:
    """Remove the first of the weakest terms that the others can do without, if there is one."""
    if not fit.model:
        return None
    inverse = np.linalg.inv(fit.factor)
    coefficients = np.concatenate(fit.coefficients)

    def loss(own: Array) -> float:
        """Return the squared SNR of the change in the fit without these, if no pole moved."""
        step = np.linalg.lstsq(inverse[:, own].conj().T, coefficients[own])[0]
        return squared_modulus(fit.problem.observed(step @ inverse.conj() @ fit.design)).sum()

    for change, _ in sorted(removals(fit), key=lambda each: loss(each[1]) / each[0].log_odds)[
        :TRIES
    ]:
        smaller = Fit(fit.problem, change.model, fit.psd).refined()
        if evidence(smaller, fit, change) < 0:
            return _reweighted(smaller)
    return None
