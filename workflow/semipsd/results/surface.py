"""Draws of a changing PSD, from those of its steady part and of its surface."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semipsd.audit.octaves import compare_psd
from semipsd.core import intervals
from semipsd.core.arrays import Array
from semipsd.core.comparison import Comparison
from semipsd.fit.spectrogram.posterior import SurfacePosterior
from semipsd.mcmc.driver import one_blas_thread

# Behind a band; in a whole spectrogram.
DRAWS = 400
MOST_POINTS = 2**18
AUDITED = 20  # draws
SEEN = 0.25  # of a frame, that must lie outside the gaps


@dataclass
class SurfaceDraws:
    """Tones are added to the changing noise, so they stay steady. Other lines change with it."""

    posterior: SurfacePosterior

    @cached_property
    def logs(self) -> Array:
        """(time, band, draw), so that the draws of a point lie together."""
        count = min(DRAWS, len(self.posterior.average.draws))
        with one_blas_thread():
            return (
                self.posterior.surfaces(self.posterior.draws.thinned(count))
                .transpose(1, 2, 0)
                .copy()
            )

    @cached_property
    def _edges(self) -> Array:
        """Of the columns, among the Fourier bins. The lowest columns stay the narrowest."""
        bins = self.posterior.average.size
        steps = np.arange(min(bins, MOST_POINTS // self.posterior.times.size) + 1)
        return steps + ((bins - steps[-1]) * (steps / steps[-1]) ** 2).round().astype(int)

    @cached_property
    def frequency(self) -> Array:
        frequency = self.posterior.average.spectrum.frequency
        return np.add.reduceat(frequency, self._edges[:-1]) / np.diff(self._edges)

    @property
    def change_probability(self) -> float:
        """The share of the draws with any coefficient beyond those that are constant in time."""
        if self.posterior.autoregression:  # which is tried only once a change is clear
            return 1.0
        first = self.posterior.frequency.shape[1]
        rows = self.posterior.draws["indices"].rows()
        return float(np.mean([row.size and row[-1] >= first for row in rows]))

    @cached_property
    def unit(self) -> Array:
        """At each column. In it a PSD fits single precision, which halves the time of a sort."""
        return np.add.reduceat(self.posterior.average.summary.quantiles[0], self._edges[:-1])

    def psd(self, sample: float) -> Array:
        """(draw, column), in that unit."""
        times = self.posterior.times
        noise, tones = self._steady
        logs = _between(self.logs, np.interp([sample], times, np.arange(times.size)))[0]
        return (noise * np.exp(_between(logs, self._places)) + tones).T

    def power(self, shares: Array) -> Array:
        """Return the power in these shares of the Fourier bins, as (draw, time)."""
        widths = np.add.reduceat(shares, self._edges[:-1]) * self.unit
        total = np.array([self.psd(sample) @ widths for sample in self.posterior.times]).T
        return total / self.posterior.average.spectrum.duration

    @property
    def seen(self) -> Array:
        """Whether each time has enough data around it to say anything of it."""
        known = self.posterior
        return np.interp(known.times, known.frames.times, known.known) > SEEN * known.known.max()

    def ratio(self, reduce: Callable[[Array], Array]) -> Array:
        """(quantile, time, column). The quantiles are taken on the bands, and interpolated."""
        gains = np.exp(self.logs)
        mean = np.average(gains, 0, self._weights)
        logs = np.log([reduce((row / mean).T) for row in gains])
        return np.exp(_between(logs.T, self._places)).transpose(1, 2, 0)

    @cached_property
    def audit(self) -> Comparison | None:
        """The mean over time of the changing noise, against the data's power in each octave."""
        known = self.posterior.average
        if known.octaves is None:
            return None
        few = slice(None, None, max(self.logs.shape[-1] // AUDITED, 1))
        gains = np.exp(self.logs[..., few].astype(float))
        mean, square = (np.average(each, 0, self._weights) for each in (gains, gains**2))
        columns = np.median(self._steady[0][:, few] * _between(mean, self._places), axis=1)
        psd = np.repeat(columns * self.unit, np.diff(self._edges))
        share = float(np.median(mean**2 / square, axis=1).min())
        return compare_psd(psd, known.octaves, known.spectrum, share)

    @cached_property
    def _weights(self) -> Array:
        """The weight of each time, by the trapezium rule."""
        return (self.seen * np.convolve(np.diff(self.posterior.times), [1, 1])).astype(np.float32)

    @cached_property
    def _places(self) -> Array:
        """Of the columns, among the bands."""
        bands = self.posterior.bands * self.posterior.average.spectrum.sample_rate
        return np.interp(self.frequency, bands, np.arange(bands.size))

    @cached_property
    def _steady(self) -> tuple[Array, ...]:
        """(column, draw): the noise that the surface multiplies, and the tones."""
        known = self.posterior.average
        reference = self.posterior.reference
        draws = known.psds.thinned(self.logs.shape[-1])
        edges = self._edges
        noise, tones = np.empty((2, len(draws), edges.size - 1))
        for first, stop in intervals.spans(edges.size - 1, len(draws) * int(np.diff(edges).max())):
            own = edges[first : stop + 1]
            whole = draws.psd(own[0], own[-1])
            rest = draws.continuum(own[0], own[-1]) if draws.places.size else whole
            parts = rest if reference is None else reference[own[0] : own[-1]], whole - rest
            for out, part in zip((noise, tones), parts, strict=True):
                out[:, first:stop] = np.add.reduceat(part, own[:-1] - own[0], -1) / np.diff(own)
        return tuple((each / self.unit).T.astype(np.float32, "C") for each in (noise, tones))


def _between(rows: Array, places: Array) -> Array:
    """Linear interpolation along the first axis."""
    below = places.astype(int).clip(max=len(rows) - 2)
    shares = (places - below).astype(np.float32).reshape(-1, *[1] * (rows.ndim - 1))
    return rows[below] + shares * (rows[below + 1] - rows[below])
