"""A signal model as each detector's segments see it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import next_fast_len

from semipsd.components.signal.basis import FourierBasis
from semipsd.components.signal.directions import Antennas
from semipsd.components.signal.grid import CoarseGrid
from semipsd.components.signal.sky_basis import SkyBasis
from semipsd.core.arrays import Array
from semipsd.core.basis import Basis
from semipsd.core.errors import InputError
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.fit.signal.network import Response, Sites
from semipsd.select.segment import Segment

MARGIN = 80  # samples around a basis, for the ripple of its interpolation
MOST_SHIFT_ERROR = 0.05  # of the basis's energy, which a shift by a phase may get wrong
LEAST_SAVING = 3  # a coarse grid pays only if it is so many times smaller
TAPER_CYCLES = 4  # of the lowest frequency, from which a taper no longer spreads a signal's mean


@dataclass(frozen=True)
class SignalModel:
    plus: Basis
    cross: Basis | None  # what goes with each of its vectors
    arrival: float
    window: float
    sites: Sites | None = None  # if the direction is unknown

    @property
    def reach(self) -> float:
        """The time either side of its expected arrival within which a detector may see it."""
        return self.window + (self.sites.furthest if self.sites else 0)

    def mixed(self, combinations: Array) -> "SignalModel":
        """Return the model with these combinations of the vectors. The leading ones stay."""
        extra = len(combinations) - self.plus.leading

        def mix(basis: Basis) -> Basis:
            return replace(basis, vectors=combinations @ basis.vectors, remainder=extra)

        return replace(self, plus=mix(self.plus), cross=self.cross and mix(self.cross))

    def first(self, count: int) -> "SignalModel":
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
        seen_by = [each for each in responses for _ in range(len(segments) // len(responses))]
        grids, vectors = zip(*map(self._on_grid, segments, seen_by), strict=True)
        basis = FourierBasis(grids, vectors, self.reach)
        if not self.sites:
            return basis
        shares = np.array([np.eye(2 if self.cross else 1)] * len(responses))
        antennas = Antennas(self.sites.positions, self.sites.tensors, shares)
        return SkyBasis(basis, antennas, self.window, stream(0, "sky"))

    def check_shifts(self, segments: Sequence[Segment], response: Response) -> None:
        """The sampler shifts the signal by a phase, which is wrong near a segment's ends."""
        series = segments[0].series
        for shift in (-self.reach, self.reach) if self.reach else ():
            still = self.at_detector(series, response)
            moved = self.at_detector(series, response, shift)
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
