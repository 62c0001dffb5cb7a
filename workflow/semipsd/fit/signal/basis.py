"""A signal of fixed vectors, as each detector's segments see it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.fft import next_fast_len

from semipsd.components.signal.basis import FourierBasis, weights_of
from semipsd.components.signal.coefficients import CoefficientPrior
from semipsd.components.signal.component import Signal
from semipsd.components.signal.families import signal_of
from semipsd.components.signal.grid import CoarseGrid
from semipsd.components.signal.sky_basis import SkyBasis
from semipsd.core.arrays import Array
from semipsd.core.basis import Basis
from semipsd.core.errors import InputError
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.fit.signal.model import SignalModel
from semipsd.fit.signal.network import Response
from semipsd.fit.signal.posterior import SignalPosterior
from semipsd.select.draft import Draft
from semipsd.select.segment import Segment
from semipsd.select.signal import by_information, count_seen

MARGIN = 80  # samples around a basis, for the ripple of its interpolation
MOST_SHIFT_ERROR = 0.05  # of the basis's energy, which a shift by a phase may get wrong
LEAST_SAVING = 3  # a coarse grid pays only if it is so many times smaller
TAPER_CYCLES = 4  # of the lowest frequency, from which a taper no longer spreads a signal's mean


@dataclass(frozen=True, kw_only=True)
class BasisModel(SignalModel):
    plus: Basis
    cross: Basis | None = None  # what goes with each of its vectors
    shrink: bool = False  # or else the leading vectors' prior is flat

    @property
    def leading(self) -> int:
        return self.plus.leading

    @property
    def has_evidence(self) -> bool:
        return self.shrink

    def typical_vectors(self, series: Series, response: Response) -> Array:
        return self.first(self.leading).at_detector(series, response)

    def signal(self, segments: Sequence[Segment], responses: Sequence[Response]) -> Signal:
        prior = CoefficientPrior(0 if self.shrink else self.leading, np.ones(1))
        return signal_of(self.family(segments, responses), prior, self.leading)

    def narrowed(self, signal: Signal, draft: Draft, responses: Sequence[Response]) -> "BasisModel":
        """Leave the signal only as much remainder as the data see, and set its prior."""
        model = self
        rough = weights_of(draft.likelihood.terms, draft.likelihood.psds)
        if self.plus.remainder:
            gram = signal.steadied(draft.likelihood).gram(rough)
            model = self.mixed(by_information(gram, self.leading))
            seen = count_seen(gram, self.leading, signal.variance, draft.logs)
            signal.narrow_to(model.first(self.leading + seen).family(draft.segments, responses))
        if self.shrink:
            signal.prior = signal.steadied(draft.likelihood).prior(rough)
        return model

    def posterior(self, series: Series, **fields: Any) -> SignalPosterior:
        plus, cross = self.on_samples(series)
        ranges = {name: [np.nanmin(own), np.nanmax(own)] for name, own in plus.parameters.items()}
        excess = 0.0 if self.shrink else 2.0 * self.leading
        return SignalPosterior(basis=plus, cross=cross, snr_excess=excess, ranges=ranges, **fields)

    def mixed(self, combinations: Array) -> "BasisModel":
        """Return the model with these combinations of the vectors. The leading ones stay."""
        extra = len(combinations) - self.plus.leading

        def mix(basis: Basis) -> Basis:
            return replace(basis, vectors=combinations @ basis.vectors, remainder=extra)

        return replace(self, plus=mix(self.plus), cross=self.cross and mix(self.cross))

    def first(self, count: int) -> "BasisModel":
        return self.mixed(np.eye(count, len(self.plus.vectors)))

    def at_detector(self, series: Series, response: Response, shift: float = 0.0) -> Array:
        """Return the vectors as it sees them. From an unknown direction, h₊ and h× stay apart."""
        time = self.arrival + response.delay + shift
        if self.sites:
            return np.vstack([each.on(series, time) for each in (self.plus, self.cross) if each])
        vectors = response.plus * self.plus.on(series, time)
        return vectors + response.cross * self.cross.on(series, time) if self.cross else vectors

    def samples(self, series: Series, delay: float = 0.0) -> tuple[int, int]:
        """The first that the signal may touch, anywhere in the window, and one past the last."""
        ends = [
            (self.arrival + delay + basis.start - series.start) * series.sample_rate + index
            for basis in (self.plus, self.cross)
            if basis and basis.vectors.any()
            for index in np.flatnonzero(basis.vectors.any(axis=0))[[0, -1]]
        ]
        margin = self.reach * series.sample_rate + MARGIN
        return int(min(ends) - margin), int(max(ends) + margin) + 1

    def family(
        self, segments: Sequence[Segment], responses: Sequence[Response]
    ) -> FourierBasis | SkyBasis:
        """Return the basis in these segments, which go by detector."""
        seen_by = self._of_each(segments, responses)
        grids, vectors = zip(*map(self._on_grid, segments, seen_by), strict=True)
        basis = FourierBasis(grids, vectors, self.reach)
        antennas = self._antennas(2 if self.cross else 1)
        return SkyBasis(basis, antennas, self.window, stream(0, "sky")) if antennas else basis

    def check_shifts(self, segments: Sequence[Segment], response: Response) -> None:
        """The sampler shifts the signal by a phase, which is wrong near a segment's ends."""
        series = segments[0].series
        at_detector = self.first(self.leading).at_detector
        for shift in (-self.reach, self.reach) if self.reach else ():
            still = at_detector(series, response)
            moved = at_detector(series, response, shift)
            error = size = 0.0
            for segment in segments:
                own = slice(segment.first, segment.first + segment.n)
                basis = segment.transform(still[:, own])
                phase = np.exp(-2j * np.pi * shift * segment.term.spectrum.frequency)
                error += np.sum(np.abs(segment.transform(moved[:, own]) - basis * phase) ** 2)
                size += np.sum(np.abs(basis) ** 2)
            if error > MOST_SHIFT_ERROR * size:
                raise InputError(
                    f"a window of ±{abs(shift):g} s moves the signal into the taper, or across the "
                    "end of the data or of a segment: narrow it, or put it well inside one segment"
                )

    def on_samples(self, series: Series) -> tuple[Basis, Array | None]:
        """Both polarisations at the series's own sample times, as far as the window reaches."""
        low, high = np.clip(self.samples(series), 0, len(series))
        near = series.excerpt(low, high)
        shapes = np.array(
            [basis.on(near, self.arrival) for basis in (self.plus, self.cross) if basis]
        )
        used = np.flatnonzero(shapes.any(axis=(0, 1)))[[0, -1]]
        margin = int(np.ceil(self.reach * series.sample_rate))
        first = max(used[0] - margin, 0)
        shapes = shapes[..., first : used[1] + margin + 1]
        start = series.start + (low + first) / series.sample_rate - self.arrival
        return replace(self.plus, vectors=shapes[0], start=start), shapes[1] if self.cross else None

    def _on_grid(self, segment: Segment, response: Response) -> tuple[CoarseGrid, Array]:
        series = segment.series
        spectrum = segment.term.spectrum
        low, high = np.subtract(self.samples(series, response.delay), segment.first)
        size = 2 * next_fast_len(int(high - low), real=True)
        # A taper spreads the signal's mean over the whole segment, at the lowest frequencies.
        if (
            LEAST_SAVING * size > segment.n
            or 0 < segment.taper * spectrum.frequency[0] < TAPER_CYCLES
        ):
            own = series.excerpt(segment.first, segment.first + segment.n)
            return CoarseGrid(spectrum), segment.transform(self.at_detector(own, response))
        first = int(np.clip((low + high - size) // 2, 0, segment.n - size))
        near = series.excerpt(segment.first + first, segment.first + first + size)
        vectors = self.at_detector(near, response) * segment.scale[first : first + size]
        return CoarseGrid(spectrum, first, size), np.fft.rfft(vectors)
