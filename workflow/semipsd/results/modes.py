"""The resonances of the channels' transfer functions, read off the draws of their poles."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from semipsd.components.coupling.model import Regression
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


def resonances_of(posterior: CrossPosterior) -> list[dict[str, Any]]:
    grid = posterior.noise[0].spectrum
    found = []
    names = [posterior.names[j] for j in np.argsort(posterior.places)]
    for name, regression, draws in zip(
        names[1:], posterior.regressions, posterior.draws, strict=True
    ):
        for source, poles in _peaked(regression, draws, grid):
            found.append({"channels": [names[source], name], **_modal(poles * grid.sample_rate)})
    return sorted(found, key=lambda each: each["frequency"])


def _peaked(regression: Regression, draws: Draws, grid: Spectrum) -> Iterator[tuple[int, Array]]:
    """The source and the draws of each pole at which the gain has a peak.

    A notch and a filter's edge have poles too, and so has the fit of what is not rational at all.
    """
    fractions = regression.fractions
    if not fractions.poles.size:
        return
    from scipy.signal import find_peaks  # slow to import

    means = Draws({name: values.mean(axis=0)[None] for name, values in draws.variables.items()})
    gains = np.abs(regression.transfer(means, 0, grid.bins.size)[:, 0])
    drawn = fractions.pole_draws(draws["fractions"])
    for (own, _), pole, poles in zip(
        fractions.indices, fractions.poles * grid.n, drawn.T, strict=True
    ):
        source = fractions.sources[own]
        distance = abs(grid.bins - pole.real) / max(pole.imag, 1)
        near = np.flatnonzero(distance < REACH)
        peaks = near[find_peaks(np.log(gains[source, near]), prominence=PROMINENCE)[0]]
        peaks = peaks[distance[peaks] < OFFSET]
        shares = (
            abs(means["fractions"][0, own] * fractions.shapes[own, peaks]) / gains[source, peaks]
        )
        if pole.imag < pole.real < grid.bins[-1] and np.any(
            abs(np.log(shares)) < np.log(OWN_SHARE)
        ):
            yield source, poles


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
