"""Whether a series calls for a polynomial trend: a plain one, or the drift of steep noise."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from semipsd.core.arrays import Array
from semipsd.core.choices import AS_GIVEN, Log
from semipsd.core.settings import Settings
from semipsd.select.segment import Segment

HIGHEST = 3  # degree that is looked for
# A trend has so many times the variance that the noise would give a polynomial's coefficient. About
# one random walk in 70 has that too.
PLAIN = 30
STEEP = (2.15, 4.15, 6.15)  # exponents that call for each degree: low, as the estimate errs by 0.4
DWARFS = 100  # times the higher polynomials' mean power. With less, there is little to leak
NEIGHBOURS = 16  # the degrees below this one are those that the lowest must dwarf
# A long series is judged by so many local means.
MOST_MEANS = 1024
MOST_DEGREES = 40
# The level is judged in so many spells, and changes if they differ by a factor between these.
SPELLS = 12
FEWEST_IN_A_SPELL = 32
CHANGE = 2.5
SILENCE = 1e3
EXPONENTS = np.linspace(0, 8, 81)  # of the power laws that are tried
OFFSET = 0.4  # polynomial d has the power of about frequency d − 0.4, in half cycles
RED = 0.3  # the exponent from which the noise may drift, which flicker noise's passes by two errors
TREND_BINS = 16  # under a taper, a trend reaches only so many of the lowest frequencies
JUDGED_SEGMENTS = 9  # the first so many decide on a trend for all
SIGNALS_SHARE = 0.5  # of a polynomial or a tone. A basis that expresses more stands in for it


class Degrees(NamedTuple):
    trend: int  # of one that stands out from the noise, or 0
    drift: int  # of the one that the noise itself has, from below the lowest frequency, or 0
    exponent: float = 0.0  # α, of the power law f^−α that the noise has at low frequencies


def choose_trend(
    segments: list[Segment], settings: Settings, signal: Array | None, log: Log
) -> tuple[int, bool]:
    """Return the degree with a flat prior, and whether the noise has the next one as its drift.

    They are judged by what the segments' tones leave.
    """
    first = segments[0]
    found = Degrees(0, 0)
    reason = "No polynomial stands out from the noise."
    if not first.taper or first.band.start <= TREND_BINS:
        judged = segments[:JUDGED_SEGMENTS]
        left = (each.less_steps() - each.tones.waveform(each.n) for each in judged)
        trend, drift, exponent = np.median([*map(polynomial_degrees, left)], axis=0)
        found = Degrees(int(trend), int(drift), float(exponent))
    else:
        reason = "Under the taper, no trend would reach the band."
    if signal is not None and (found.trend or found.drift) and _is_slow(signal):
        found = found._replace(trend=0, drift=0)
        reason = "The basis can express a trend, so none was fitted beside it unless asked for."
        log.notes.append(reason)

    # The paper's likelihood has no part that was not asked for, so there a drift is only named.
    is_the_papers = settings.model != "spline" and not first.taper
    needed = max(found.trend, found.drift)
    degree = max(settings.degree, 0 if is_the_papers else found.drift)
    if settings.seeks_trend:
        degree = needed
    if degree:
        reason = _announcement(degree, found, settings)
        lowest = (degree + 1) * first.series.sample_rate / (2 * first.n)
        log.notes.append(
            f"{reason} Below frequency {lowest:.3g} the two cannot be told apart, so there the "
            "PSD is extrapolated."
        )
    given = not settings.seeks_trend and degree == settings.degree
    log.choose("trend", degree, AS_GIVEN if given else reason, "detrend")
    if needed > degree:
        option = "linear" if needed == 1 else needed
        log.warnings.append(
            "The series has a trend, which raises the PSD at the lowest frequencies: fit it too, "
            f"with --detrend {option} (detrend={option!r})."
        )

    drifts = bool(first.padded and found.exponent > 2 * degree + RED)
    reason = "Only noise that is red beyond the trend, and that has a pad, needs one."
    if drifts:
        reason = (
            "Noise this red has power below the lowest frequency, which a polynomial stands for."
        )
    return degree, log.choose("drift", drifts, reason, "detrend")


def _announcement(degree: int, found: Degrees, settings: Settings) -> str:
    explained = settings.degree < degree <= np.searchsorted(STEEP, found.exponent + 1)
    if explained and found.exponent >= STEEP[0]:
        return (
            f"Noise this steep drifts by itself, so a polynomial of degree {degree} was fitted too."
        )
    advice = " (set detrend to change it)" if settings.seeks_trend else ""
    return f"A trend of degree {degree} was fitted with the PSD{advice}."


def _is_slow(vectors: Array) -> bool:
    """Return whether some combination of these rows is mostly a polynomial that might be fitted."""
    thinned = vectors[:, :: -(-vectors.shape[1] // MOST_MEANS)]
    polynomials = legendre.legvander(np.linspace(-1, 1, thinned.shape[1]), HIGHEST)[:, 1:]
    return bool(expressed_shares(thinned, polynomials).max() > SIGNALS_SHARE)


def expressed_shares(vectors: Array, columns: Array) -> Array:
    """Return the share of each column's variance that a combination of these rows can express."""
    rows = (vectors - vectors.mean(axis=1, keepdims=True)).T
    left = columns - rows @ np.linalg.lstsq(rows, columns)[0]
    return 1 - left.var(axis=0) / columns.var(axis=0)


def polynomial_degrees(values: Array) -> Degrees:
    """Judge the lowest polynomials by the higher ones' power law, as red noise wanders too.

    Under a PSD of f^−α, that of degree d has no finite variance from α = 2d + 1. No pad can join
    such ends without leakage. Fitting it where there is none only costs the lowest frequencies.
    """
    power = _polynomial_power(values)
    exponent, law = _power_law(power)
    ratios = (power / law)[:HIGHEST]
    trend = 0
    drift = 0
    if ratios.max() >= PLAIN:
        trend = int(np.flatnonzero(ratios > PLAIN / 4)[-1]) + 1
    # A slow cycle, too, leaves the higher polynomials with little. But the lowest do not dwarf it.
    if (
        power.size >= NEIGHBOURS
        and power[:HIGHEST].max() >= DWARFS * power[HIGHEST:NEIGHBOURS].mean()
    ):
        drift = int(np.searchsorted(STEEP, exponent))
    return Degrees(trend, drift, exponent)


def _polynomial_power(values: Array) -> Array:
    """Return the power in orthonormal polynomials on the known samples, from degree 1."""
    known = np.flatnonzero(~np.isnan(values))
    firsts = np.linspace(0, known.size, min(known.size, MOST_MEANS), endpoint=False).astype(int)
    time, means = (
        np.add.reduceat(x, firsts) / np.diff(firsts, append=known.size)
        for x in (known, values[known])
    )
    count = min(MOST_DEGREES, firsts.size // 3)
    weights = 1 / _levels(means)
    polynomials = legendre.legvander(2 * time / values.size - 1, count)
    basis = np.linalg.qr(polynomials * weights[:, None])[0]
    return ((means - means.mean()) * weights @ basis)[1:] ** 2


def _levels(means: Array) -> Array:
    """Return the noise's rough level at each, or ones unless it clearly changes.

    A loud stretch would otherwise hide a trend that the quiet ones show plainly.
    """
    if means.size < SPELLS * FEWEST_IN_A_SPELL:
        return np.ones(means.size)
    spells = np.array_split(np.diff(means, 2), SPELLS)
    levels = np.array([np.median(np.abs(each)) for each in spells])
    if not CHANGE * levels.min() < levels.max() < SILENCE * levels.min():
        return np.ones(means.size)
    middles = (np.arange(SPELLS) + 0.5) * means.size / SPELLS
    return np.exp(np.interp(np.arange(means.size), middles, np.log(levels / levels.max())))


def _power_law(power: Array) -> tuple[float, Array]:
    """Return a power law's exponent and values, fitted beyond the degrees of any trend."""
    shapes = (np.arange(1, power.size + 1) - OFFSET) ** -EXPONENTS[:, None]
    levels = np.mean((power / shapes)[:, HIGHEST:], axis=1) + 1e-30 * power.max() + 1e-300
    best = np.argmin(np.log(levels) + np.log(shapes[:, HIGHEST:]).mean(axis=1))
    return EXPONENTS[best], levels[best] * shapes[best]
