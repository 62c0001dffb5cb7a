"""The search for spikes, steps and settling, after Tsay (1988) and Chen and Liu (1993).

Candidates are added freely, and then each must earn its place. It is judged under innovations with
the series's own tails and local level, so neither heavy tails nor a burst is a fault.
"""

from collections.abc import Iterator
from typing import get_args

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from semipsd.core.arrays import Array, runs
from semipsd.core.autoregression import innovations
from semipsd.core.faults import Fault, Kind
from semipsd.core.spectra import octaves, squared_modulus
from semipsd.select.faults.regression import Intervention, Regression
from semipsd.select.faults.scatter import Tails

FEWEST_SAMPLES = 64
MOST_TIED = 1 / 4  # of the samples that may share a value. Counts and switches jump by nature
ROUNDING = 1.5  # times the data's resolution. Nothing smaller is a fault
ROUNDS = 6
TURNS = 3
CANDIDATE = 0.9  # standard errors beyond √(2 log n), which is about the most that noise reaches
DECAY_CANDIDATE = 3.0  # standard errors. The filter holds much of a decay, and few are tried
MOST_STEPS = 12
LONGEST_GAPS = 8  # are searched for a step within
BLOCKS = 160  # whose means show what is slow
SHORTEST_DECAY = 3  # samples. Each of those that are tried is √2 times as long as the last
LONGEST_DECAY = 1 / 12  # of the series. A slower one is a trend
# In log likelihood: the price of each one's size, and the odds that those of a kind need together.
OCCAM = 3.0
EVIDENCE = 5.0
# A glitch of another shape leaves this share of its power, or takes so many within so many samples.
LEFT_OVER = 0.3
CROWD = 4
CROWD_SAMPLES = 8
ONE_INNOVATION = 0.8  # of the power that a fault explains
FEWEST_BINS = 15  # in an octave
LEAST_SPIKES = 0.02  # of the noise's power in some octave
SETTLED = 0.5  # of the innovations' standard deviation


def find_faults(
    values: Array, tones: Array | float = 0.0, band: tuple[float, float] = (0, 0.5)
) -> list[Fault]:
    """Return the faults of a series that has NaN where it is missing, but no harmless step.

    `tones` is the waveform of any that it has, which would hide a fault. `band` is in cycles a
    sample.
    """
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if not _has_enough(values) or counts.max() > MOST_TIED * counts.sum():
        return []
    unit = np.ptp(distinct)
    least = ROUNDING * np.diff(distinct).min() / unit
    values = (values - tones - np.median(distinct)) / unit

    fit = Regression(values)
    if fit.lost.size:
        fit.refit([])
    _try_with_a_decay(fit, [], least)  # first, or a staircase would stand in for it
    hidden = [*_steps_in_gaps(values, fit.order // 2)]
    if hidden:
        fit.refit([*fit.interventions, *hidden])
    for _ in range(ROUNDS):
        new = [each for each in _candidates(fit) if each not in fit.interventions]
        if not new:
            break
        fit.refit([*fit.interventions, *new])
        fit.refit(fit.interventions)
    _prune(fit, least)
    slow = _slow_interventions(values - np.r_[0, np.cumsum(fit.differences(*get_args(Kind)))])
    if slow:
        fit.refit(sorted({*fit.interventions, *slow}))
    kinds = [kind for kind in get_args(Kind) if fit.of_kind(kind)]
    found = [_fault(fit, kind, unit, band) for kind in kinds]
    return [fault for fault in found if _is_worth_naming(fault)]


def _is_worth_naming(fault: Fault) -> bool:
    """A spike is never noise, but a small step may well be."""
    return fault.matters or (fault.kind == "spikes" and fault.excess > LEAST_SPIKES)


def _has_enough(values: Array) -> bool:
    return bool(np.sum(~np.isnan(np.diff(values))) >= FEWEST_SAMPLES)


def _try_with_a_decay(fit: Regression, others: list[Intervention], least: float = 0.0) -> None:
    """The decay is chosen again at each turn, as the filter at first holds some of it."""
    for _ in range(TURNS):
        candidates = [*others, *_decay(fit)]
        if not candidates:
            break
        fit.refit(candidates)
    _prune(fit, least)


def _prune(fit: Regression, least: float) -> None:
    """Drop those that are smaller than `least` or lack the evidence, until the rest have it."""
    while fit.interventions:
        kept = _earned(fit, least)
        if len(kept) == len(fit.interventions):
            break
        fit.refit(kept)


def _steps_in_gaps(values: Array, shortest: int = 1) -> Iterator[Intervention]:
    """Yield a step at the end of each of the longest gaps, where no innovation could show one."""
    gaps = runs(np.isnan(values))
    gaps = gaps[(gaps[:, 0] > 0) & (gaps[:, 1] < values.size) & (np.diff(gaps)[:, 0] > shortest)]
    for _, stop in gaps[np.argsort(-np.diff(gaps)[:, 0])[:LONGEST_GAPS]]:
        yield Intervention("steps", int(stop))


def _slow_interventions(values: Array) -> list[Intervention]:
    """Find a slow decay, and steps within long gaps, in the means of blocks.

    On the samples themselves, the autoregression is too short to see that far.
    """
    block = values.size // BLOCKS + 1
    blocks = values[: values.size // block * block].reshape(-1, block)
    counts = np.sum(~np.isnan(blocks), axis=1)
    means = np.nansum(blocks, axis=1) / np.where(counts > block / 2, counts, np.nan)
    if block == 1 or not _has_enough(means):
        return []
    fit = Regression(means)
    _try_with_a_decay(fit, [*_steps_in_gaps(means)])
    found = [Intervention(kind, block * at) for kind, at in fit.interventions if kind != "steps"]
    for _, at in fit.of_kind("steps"):
        found.append(min(_steps_in_gaps(values), key=lambda end: abs(end.at - block * at)))
    return found


def _candidates(fit: Regression) -> Iterator[Intervention]:
    """Yield the spikes and steps that stand out most in their neighbourhoods."""
    signatures = np.array([np.convolve(fit.filter, [1, -1]), np.r_[fit.filter, 0]])
    scores = np.array([_scores(fit, each) for each in signatures])
    scores[:, fit.lost] = 0
    scores[1, [0, 1, -1]] = 0  # A step there is a spike.
    best = scores.max(axis=0)
    high = np.flatnonzero(best > np.sqrt(2 * np.log(fit.size)) + CANDIDATE)
    steps = sum(each.kind == "steps" for each in fit.interventions)
    for at in high[np.argsort(-best[high])]:
        if best[at] < best[max(at - fit.order, 0) : at + fit.order + 1].max():
            continue
        if scores[0, at] == best[at]:
            yield Intervention("spikes", int(at))
        elif steps < MOST_STEPS + LONGEST_GAPS:
            steps += 1
            yield Intervention("steps", int(at))


def _scores(fit: Regression, signature: Array) -> Array:
    """Return the size of a curve at each sample over its standard error, given its innovations."""
    reach = signature.size - 1
    weights = 1 / fit.scale
    products = np.correlate(np.pad(fit.residuals * weights, (1, reach)), signature)
    norms = np.correlate(np.pad(weights**2, (1, reach)), signature**2)
    # Near the start the innovations run backwards, so those are scored one by one.
    kind: Kind = "spikes" if signature[-1] else "steps"
    first = fit.order + 1
    curves = np.zeros((first, min(3 * first, fit.size)))
    for at, curve in enumerate(curves):
        places, values = Intervention(kind, at).differences(fit.size)
        curve[places] = values
    columns = fit.whitened(curves)
    products[:first] = columns @ fit.residuals[: curves.shape[1]]
    norms[:first] = np.sum(columns**2, axis=1)
    return np.abs(products) / np.sqrt(norms + 1e-300)


def _decay(fit: Regression) -> Iterator[Intervention]:
    """Yield the decay from the start that stands out most, if any does, in place of any so far."""
    residuals = fit.residuals
    if fit.of_kind("settling"):
        residuals = residuals + fit.whitened(fit.differences("settling"))

    def score(decay: Intervention) -> float:
        column = fit.whitened(
            np.pad(decay.differences(fit.size)[1], (0, fit.order * 2))[: fit.size]
        )
        return float(abs(column @ residuals[: column.size]) / np.linalg.norm(column))

    count = int(2 * np.log2(max(LONGEST_DECAY * fit.size / SHORTEST_DECAY, 1))) + 1
    decays = [Intervention("settling", round(SHORTEST_DECAY * 2 ** (k / 2))) for k in range(count)]
    best = max(decays, key=score)
    if score(best) > DECAY_CANDIDATE:
        yield best


def _earned(fit: Regression, least: float) -> list[Intervention]:
    """Return those with the evidence. The more there are of a kind, the likelier each one is."""
    tails = Tails(fit.residuals[fit.counted], len(fit.interventions))
    gains = np.array([_gain(fit, index, tails) for index in range(len(fit.interventions))])
    gains[np.abs(fit.sizes) < least] = 0
    gains[_crowded(fit.interventions)] = 0
    kept = []
    for kind in get_args(Kind):
        own = [k for k in np.argsort(-gains) if fit.interventions[k].kind == kind]
        count = np.arange(1, len(own) + 1)
        odds = np.cumsum(gains[own]) - count * (np.log(fit.size / count) + OCCAM)
        if own and odds.max() > EVIDENCE:
            kept += own[: odds.argmax() + 1]
    return [fit.interventions[k] for k in kept]


def _gain(fit: Regression, index: int, tails: Tails) -> float:
    """Return what one adds to the log likelihood, or 0 if it leaves much unexplained beside it."""
    effect, places = fit.effect(index)
    left = fit.residuals[places]
    centre = places[np.abs(effect).argmax()]
    around = fit.residuals[max(centre - fit.order, 0) : centre + fit.order + 1]
    if np.sum(around**2 - 1) > LEFT_OVER * np.sum(effect**2):
        return 0.0
    gains = tails.log_density(left) - tails.log_density(left + effect)
    # In white noise a spike is just one large innovation, which only the differencing has spread.
    is_one_innovation = np.max(effect**2) > ONE_INNOVATION * np.sum(effect**2)
    if is_one_innovation and fit.interventions[index].kind == "spikes":
        return float(gains.max())
    return float(gains.sum())


def _crowded(interventions: list[Intervention]) -> Array:
    """Return the indices of those that lie so close together that they are one glitch."""
    order = np.argsort([each.at for each in interventions])
    if order.size < CROWD:
        return order[:0]
    places = np.array([interventions[k].at for k in order])
    close = np.ptp(sliding_window_view(places, CROWD), axis=1) < CROWD_SAMPLES
    return np.unique(sliding_window_view(order, CROWD)[close])


def _fault(fit: Regression, kind: Kind, unit: float, band: tuple[float, float]) -> Fault:
    own = fit.of_kind(kind)
    samples = np.array([each.at for each in own])
    sizes = np.array([*own.values()])
    if kind == "settling":
        lifetimes = np.log(np.abs(sizes) / (SETTLED * fit.scale[0])).clip(1)
        samples = np.array([min(round(np.max(samples * lifetimes)), fit.size)])
        sizes = sizes.sum(keepdims=True)
    return Fault(kind, samples, unit * sizes, _excess(fit, fit.differences(kind), band))


def _excess(fit: Regression, differences: Array, band: tuple[float, float]) -> float:
    """Return their power over the noise's, in the octave where that is most."""
    faults, noise = (
        squared_modulus(np.fft.rfft(innovations(fit.filter, each)))
        for each in (differences, fit.noise)
    )
    low, high = (max(round(limit * fit.size), 1) for limit in band)
    edges = octaves(low, high)
    inner = edges[(edges >= low + FEWEST_BINS) & (edges <= high - FEWEST_BINS)]
    faults, noise = (np.add.reduceat(each[:high], np.r_[low, inner]) for each in (faults, noise))
    return float(np.max(faults / (noise + 1e-300)))
