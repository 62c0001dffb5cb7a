"""The search for shared wavelets, before the chains start."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from semipsd.components.signal.component import Signal
from semipsd.components.sky import Network
from semipsd.components.transients.burst import Burst
from semipsd.components.transients.detectors import Detectors
from semipsd.components.transients.prior import LOG_SNR, TIME, WaveletPrior
from semipsd.components.transients.search import with_lines
from semipsd.core.draws import Draws
from semipsd.core.settings import Settings
from semipsd.fit.signal.hypotheses import BurstHypotheses, Wavelets, loudest_snrs, with_data
from semipsd.fit.signal.network import Sites
from semipsd.select.draft import Draft
from semipsd.select.segment import Segment
from semipsd.select.signal import take_louder_glitches


class Sought(NamedTuple):
    """Where the shared wavelets may be."""

    sites: Sites
    arrival: float
    window: float

    @property
    def reach(self) -> float:
        """The time either side of a detector's expected arrival."""
        return self.window + self.sites.furthest

    def in_users_terms(self, draws: Draws, burst: Burst) -> Draws:
        """Replace the view by the `sky`, and the centre by the `shift` from the arrival."""
        variables = dict(draws.variables)
        direction = variables.pop("view")[:, :3]
        reference = burst.detectors.network.reference
        delay = self.sites.delays[reference] - direction @ self.sites.positions[reference]
        shift = burst.detectors.grid.start - self.arrival + variables.pop("centre") - delay
        variables["shift"] = np.where(draws["time"].lengths, shift, 0.0)
        if self.sites.is_free:
            variables["sky"] = self.sites.sky_of(direction)
        return Draws(variables)


def obstacle(segments: Sequence[Segment], settings: Settings) -> str | None:
    """Return what shared wavelets need, if these segments lack it."""
    if settings.segments > 1 or settings.envelope:
        return "no segments and no envelope"
    sizes = sorted({(segment.size, segment.series.sample_rate) for segment in segments})
    listed = " and ".join(f"{size:,} samples at {rate:g} Hz" for size, rate in sizes)
    return f"stretches that are alike, not {listed}" if len(sizes) > 1 else None


def without_envelope(segment: Segment) -> Segment:
    """Return the segment as shared wavelets need it."""
    log = segment.log.copy()
    if segment.envelope is None:
        reason = "No envelope is fitted, as it would take a signal with no model for a loud spell."
        log.announce("envelope", False, reason, None)
    return replace(segment, with_signal=True, envelope=False, log=log)


def scouted(
    sought: Sought, segments: Sequence[Segment], settings: Settings, signal: Signal | None = None
) -> BurstHypotheses:
    """Return the hypotheses about what any `signal` leaves, under rough PSDs.

    Each detector's own wavelets keep those clean. The reference detector has the loudest wavelet.
    """
    scout = Draft([replace(each, transients=True, envelope=False) for each in segments], settings)
    if signal:
        take_louder_glitches(scout, signal)
    scout.pilot(*filter(None, [signal]))
    likelihood = scout.likelihood
    sites = sought.sites
    centres = sought.arrival + sites.delays - [segment.start for segment in segments]
    duration = segments[0].term.spectrum.duration

    terms = []
    glitches = {}
    for j, own in scout.transients.items():
        span = ((centres[j] + sought.reach * np.array([-1, 1])) / duration).clip(*own.prior.span)
        glitches[j] = Wavelets(own.prior._replace(span=span), own.places_within(span))
        within = own.mean_within(Draws.single(own.draw()), span)
        terms.append(with_data(segments[j].term, likelihood.noise(j) + within))
    psds = [with_lines(likelihood.noise(j), psd) for j, psd in enumerate(likelihood.psds)]
    weights = np.array([np.sum(t.band_counts / psd) for t, psd in zip(terms, psds, strict=True)])
    reference = int(loudest_snrs(terms, psds, glitches).argmax())
    shares = weights / weights.sum()
    network = Network(sites.positions, sites.tensors, shares, reference, sites.is_free)

    offsets = centres - centres[reference]
    detectors = Detectors(terms, network, offsets)
    prior = WaveletPrior.of(detectors.whole, segments[0].n)
    prior = prior._replace(span=glitches[reference].prior.span)
    time = np.eye(LOG_SNR + 1)[TIME] / duration
    hints = np.vstack([own.hints - offsets[j] * time for j, own in glitches.items()])
    shared = [Wavelets(prior, hints)] * sites.polarisations
    return BurstHypotheses(terms, psds, glitches, detectors, shared)
