"""A signal model as each detector's segments see it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.basis import Basis
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.fit.joint.part import Part
from semipsd.fit.signal.network import Response
from semipsd.sampler.signal.model import Signal
from semipsd.sampler.signal.zoom import Zoom

MARGIN = 80  # samples around a basis, for the ripple of its interpolation


@dataclass(frozen=True)
class Placing:
    plus: Basis
    cross: Basis | None  # what goes with each of its vectors
    arrival: float
    window: float

    def mixed(self, mixing: Array) -> "Placing":
        """With these combinations of the vectors, of which the leading ones stay as they are."""
        extra = len(mixing) - self.plus.leading

        def mix(basis: Basis) -> Basis:
            return replace(basis, vectors=mixing @ basis.vectors, remainder=extra)

        return replace(self, plus=mix(self.plus), cross=self.cross and mix(self.cross))

    def first(self, count: int) -> "Placing":
        return self.mixed(np.eye(count, len(self.plus.vectors)))

    def seen(self, series: Series, response: Response, shift: float = 0.0) -> Array:
        time = self.arrival + response.delay + shift
        vectors = response.plus * self.plus.on(series, time)
        return vectors + response.cross * self.cross.on(series, time) if self.cross else vectors

    def samples(self, series: Series, delay: float = 0.0) -> tuple[int, int]:
        """The first that the signal may touch, anywhere in the window, and one past the last."""
        ends = [
            (self.arrival + delay + basis.start - series.start) * series.sample_rate + index
            for basis in filter(None, [self.plus, self.cross])
            for index in np.flatnonzero(basis.vectors.any(axis=0))[[0, -1]]
        ]
        margin = self.window * series.sample_rate + MARGIN
        return int(min(ends) - margin), int(max(ends) + margin) + 1

    def signal(self, parts: Sequence[Part], responses: Sequence[Response]) -> Signal:
        zooms, bases = zip(*map(self._on_part, parts, responses), strict=True)
        return Signal(zooms, bases, self.window)

    def check_shifts(self, parts: Sequence[Part], response: Response) -> None:
        """The sampler shifts the signal by a phase, which is wrong near a segment's ends."""
        series = parts[0].data.series
        for shift in (-self.window, self.window) if self.window else ():
            still, moved = self.seen(series, response), self.seen(series, response, shift)
            error = size = 0.0
            for part in parts:
                basis = part.segment.transform(still)
                phase = np.exp(-2j * np.pi * shift * part.stretch.spectrum.frequency)
                error += np.sum(np.abs(part.segment.transform(moved) - basis * phase) ** 2)
                size += np.sum(np.abs(basis) ** 2)
            if error > 0.05 * size:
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
        margin = int(np.ceil(self.window * series.sample_rate))
        first = max(used[0] - margin, 0)
        shapes = shapes[..., first : used[1] + margin + 1]
        start = series.start + (low + first) / series.sample_rate - self.arrival
        return replace(self.plus, vectors=shapes[0], start=start), shapes[1] if self.cross else None

    def _on_part(self, part: Part, response: Response) -> tuple[Zoom, Array]:
        from scipy.fft import next_fast_len

        segment, series, spectrum = part.segment, part.data.series, part.stretch.spectrum
        low, high = np.subtract(self.samples(series, response.delay), segment.first)
        size = 2 * next_fast_len(int(high - low), real=True)
        # A taper spreads the signal's mean over the whole segment, at the lowest frequencies.
        if 3 * size > segment.n or 0 < segment.taper * spectrum.frequency[0] < 4:
            own = series.excerpt(segment.first, segment.first + segment.n)
            return Zoom(spectrum), replace(segment, first=0).transform(self.seen(own, response))
        first = int(np.clip((low + high - size) // 2, 0, segment.n - size))
        near = series.excerpt(segment.first + first, segment.first + first + size)
        vectors = self.seen(near, response) * segment.scale[first : first + size]
        return Zoom(spectrum, first, size), np.fft.rfft(vectors)
