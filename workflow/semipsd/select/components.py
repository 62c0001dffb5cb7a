"""The components that segments call for, and what a pilot fit of them leaves of one segment."""

from collections.abc import Sequence

import numpy as np

from semipsd.components.component import Component
from semipsd.components.missing.component import MissingSamples
from semipsd.components.tones.component import Sinusoid, Tones
from semipsd.components.trend import Trend
from semipsd.core.arrays import Array
from semipsd.core.seeds import stream
from semipsd.core.spectra import interpolate_psd
from semipsd.likelihood.likelihood import Group, Likelihood
from semipsd.select.pilot import run_pilot
from semipsd.select.segment import Segment


def components_of(segments: Sequence[Segment], likelihood: Likelihood) -> list[Component]:
    """Return the missing samples, trends and tones, where segment j is the likelihood's term j."""
    components: list[Component] = []
    for group in likelihood.groups:
        if any(likelihood.terms[j].missing.size for j in group):
            components.append(MissingSamples(likelihood, group))
        components += [_trend(segments[j], j, group) for j in group if len(segments[j].trend[0])]
        found = [Sinusoid(j, *pair) for j in group for pair in zip(*segments[j].tones, strict=True)]
        if found:
            components.append(Tones(likelihood, group, found))
    return components


def completed(segment: Segment, psd: Array | None = None) -> Array:
    """Return the term's residual with the missing samples at their mean, under a rough PSD.

    Within the band, this `psd` takes the rough one's place.
    """
    likelihood = Likelihood([segment.term])
    components = components_of([segment], likelihood)
    run_pilot(likelihood, components, stream(0))
    if psd is not None:
        likelihood.psds = [psd]
    for component in components:
        if isinstance(component, MissingSamples):
            component.impute(likelihood, None, renew=True)
    return likelihood.residuals[0]


def whitened(segment: Segment, frequency: Array, psd: Array) -> Array:
    """Return the band of that residual in time. Its variance is 1 if it has this PSD."""
    spectrum = segment.term.spectrum
    psd = interpolate_psd(frequency, psd, spectrum.frequency)
    white = completed(segment, psd)[spectrum.band] / np.sqrt(psd)
    return spectrum.white_series(white)[: segment.n]


def _trend(segment: Segment, j: int, group: Group) -> Trend:
    drift = segment.degree + 1 if segment.drifts else 0
    trend = Trend((j,), *segment.trend, drift, segment.n / segment.size, segment.scale.max())
    # A slow signal holds a trend, and so does a transfer function. They take turns more often.
    if segment.with_signal or len(group) > 1:
        trend.sweeps = 1
    return trend
