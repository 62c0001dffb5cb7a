"""The resonances of the channels' transfer functions, read off the draws of their poles."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from semipsd.components.coupling.fractions import Fractions
from semipsd.core import intervals
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.spectra import Spectrum
from semipsd.fit.csd.posterior import CrossPosterior

# A resonance stands out by so much in the log gain, within so many half-widths (or bins) each way.
PROMINENCE = 0.2
REACH = 4
OFFSET = 1.5  # the most half-widths from its pole to its peak
OWN_SHARE = 2  # the factor within which its pole's own term gives the gain at its peak
# A drive's PSD at a resonance lies within these factors of its values a half-width to each side.
DRIVE_DIP = 0.6
DRIVE_PEAK = 2.0
NARROWEST = 2  # bins, on each side, of those medians


def resonances_of(posterior: CrossPosterior) -> list[dict[str, Any]]:
    """List the resonances of all the transfer functions, from low to high."""
    grid = posterior.noise[0].spectrum
    names = [posterior.names[j] for j in np.argsort(posterior.places)]
    psds = np.einsum("kkf->kf", posterior.mean_matrix).real
    found = []
    for k in range(1, len(names)):
        rational = _pooled(posterior, k) if posterior.noise[0].pooling else _drawn(posterior, k)
        for source, poles in _peaked(rational, psds, grid):
            modal = _modal(poles * grid.sample_rate)
            found.append({"channels": [names[source], names[k]], **modal})
    return sorted(found, key=lambda each: each["frequency"])


class _Rational(NamedTuple):
    """The rational part of one channel's regression."""

    fractions: Fractions
    coefficients: Array  # their means
    gains: Array  # (source, bin): of the whole regression
    poles: Array  # (draw, pole)


def _drawn(posterior: CrossPosterior, k: int) -> _Rational:
    regression = posterior.regressions[k - 1]
    draws = posterior.draws[k - 1]
    means = Draws({name: values.mean(axis=0)[None] for name, values in draws.variables.items()})
    gains = np.abs(regression.transfer(means, 0, posterior.noise[0].size)[:, 0])
    poles = regression.fractions.pole_draws(draws["fractions"])
    return _Rational(regression.fractions, means["fractions"][0], gains, poles)


def _pooled(posterior: CrossPosterior, k: int) -> _Rational:
    from semipsd.select.pooled.poles import pooled_poles  # It is slow to import.

    fractions, poles = pooled_poles(posterior.noise[0], posterior.noise[k])
    return _Rational(fractions, fractions.centres, np.abs(fractions.centre(0))[None], poles)


def _peaked(rational: _Rational, psds: Array, grid: Spectrum) -> Iterator[tuple[int, Array]]:
    """Yield the source and the draws of each pole at which the gain has a peak.

    A notch and a filter's edge have poles too, and so has the fit of what is not rational at all.
    So has the gain between two responses, but those poles are not the modes.
    """
    fractions, coefficients, gains, drawn = rational
    if not fractions.poles.size:
        return
    from scipy.signal import find_peaks  # It is slow to import.

    for (own, _), pole, poles in zip(
        fractions.indices, fractions.poles * grid.n, drawn.T, strict=True
    ):
        source = fractions.sources[own]
        gain = gains[source]
        width = max(pole.imag, 1)
        distance = abs(grid.bins - pole.real) / width
        near = np.flatnonzero(distance < REACH)
        peaks = near[find_peaks(np.log(gain[near]), prominence=PROMINENCE)[0]]
        peaks = peaks[distance[peaks] < OFFSET]
        shares = abs(coefficients[own] * fractions.shapes[own, peaks]) / gain[peaks]
        is_own = abs(np.log(shares)) < np.log(OWN_SHARE)
        is_driven = any(_is_a_drive(psds[source], peak, width) for peak in peaks[is_own])
        if pole.imag < pole.real < grid.bins[-1] and is_driven:
            yield source, poles + _correction(rational, own)


def _correction(rational: _Rational, own: int) -> complex:
    """Return what the poles within a pole's half-width add to it, as they make one peak with it.

    A single pole of T = Σ a / (1 + i (f − place) / width) lies at f + T / T′, for any f.
    """
    fractions = rational.fractions
    terms = fractions.indices[:, 0]
    (pole,) = fractions.poles[terms == own]
    near = abs(fractions.poles.real - pole.real) < pole.imag
    near &= fractions.sources[terms] == fractions.sources[own]
    near &= fractions.poles.imag < REACH * pole.imag
    if near.sum() == 1:
        return 0
    distances = pole.real - fractions.poles[near]
    values = rational.coefficients[terms[near]] * fractions.poles[near].imag / distances
    return complex(pole.real - values.sum() / np.sum(values / distances) - pole)


def _is_a_drive(psd: Array, peak: int, width: float) -> bool:
    """Return whether a source has no peak or dip of its own there, as a response would have.

    The medians pass under the lines of a drive that repeats.
    """
    half = max(round(width / 2), NARROWEST)
    middles = np.clip(peak + 2 * half * np.arange(-1, 2), 0, psd.size - 1)
    below, own, above = (np.median(psd[max(at - half, 0) : at + half + 1]) for at in middles)
    return bool(DRIVE_DIP * min(below, above) < own < DRIVE_PEAK * max(below, above))


def _modal(poles: Array) -> dict[str, Any]:
    """A pole at f + iγ has the natural frequency |f + iγ|, and the damping ratio γ over that."""
    found: dict[str, Any] = {}
    for name, values in (("frequency", abs(poles)), ("damping_ratio", poles.imag / abs(poles))):
        median, *interval = intervals.quantiles(values[:, None], intervals.USUAL)[:, 0].tolist()
        found |= {name: median, f"{name}_interval": interval}
    return found


def in_words(resonance: dict[str, Any], unit: str) -> str:
    (source, response) = resonance["channels"]
    (low, high) = resonance["damping_ratio_interval"]
    return (
        f"Resonance from {source} to {response}: {resonance['frequency']:.5g} {unit}, "
        f"damping ratio {resonance['damping_ratio']:.3g} ({low:.3g} to {high:.3g})"
    )
