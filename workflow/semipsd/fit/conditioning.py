"""From a series to the spectra that are fitted: segments, taper, band and gate."""

from dataclasses import dataclass, replace

import numpy as np

from semipsd.core.arrays import Array, runs
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.settings import Settings, segment_length
from semipsd.core.spectra import Spectrum, fourier, interpolate_psd, tukey, whittle_bins

DETECTOR_FMIN = 20.0  # Hz: ground-based detectors are not calibrated, or not sensitive, far below
DETECTOR_TAPER = 0.4  # seconds at each end, as is usual in parameter estimation
MIN_BINS = 8
GLITCH = 7.0  # standard deviations of the whitened series, beyond which a gate closes


@dataclass(frozen=True)
class Segment:
    """A linear map from a series, or anything sampled like it, to one segment's coefficients."""

    series: Series
    samples: slice
    band: slice
    taper: float
    gate: Array | None = None  # from 0 (shut) to 1 (open), at each sample
    colour: Array | None = None  # the rough ASD that the gate works under

    @property
    def n(self) -> int:
        return self.samples.stop - self.samples.start

    @property
    def start(self) -> float:
        return self.series.start + self.samples.start / self.series.sample_rate

    @property
    def window(self) -> Array:
        return tukey(self.n, self.taper * self.series.sample_rate)

    def transform(self, x: Array) -> Array:
        window = self.window
        coefficients = fourier(x[..., self.samples], self.series.sample_rate, window)
        if self.gate is not None and self.colour is not None:
            # Gating the raw series would smear its strongest frequencies over the whole band.
            white = np.fft.irfft(coefficients / self.colour, self.n)
            kept = np.sum((window * self.gate) ** 2) / np.sum(window**2)
            coefficients = np.fft.rfft(white * self.gate) * self.colour / np.sqrt(kept)
        return coefficients[..., self.band]

    def spectrum(self, with_signal: bool = False) -> Spectrum:
        """A taper correlates bins, so each counts for less than one (docs/method.md)."""
        square = (self.window * (1 if self.gate is None else self.gate)) ** 2
        weight = square.mean() if with_signal else square.mean() ** 2 / np.mean(square**2)
        coefficients = np.ascontiguousarray(self.transform(self.series.values))
        if not np.any(coefficients):
            raise InputError(f"the segment from {self.start:.14g} is constant: it has no PSD")
        rate = self.series.sample_rate
        return Spectrum(coefficients, self.band.start, self.n, rate, self.start, self.taper, weight)

    @property
    def gated(self) -> list[tuple[float, float]]:
        spans = runs(self.gate < 1).tolist() if self.gate is not None else []
        rate = self.series.sample_rate
        return [(self.start + a / rate, self.start + b / rate) for a, b in spans]


def condition(series: Series, settings: Settings) -> tuple[list[Segment], list[str]]:
    """The segments, and a note of each choice that was made for the user."""
    rate, size = series.sample_rate, series.values.size
    n = segment_length(size, settings.segments)
    notes = list(series.notes)
    if left := size - n * settings.segments:
        notes.append(f"The last {left} of {size} samples were left over from equal segments.")

    fmin, taper = settings.fmin, settings.taper
    if fmin is None or taper is None:
        leaky = leaks(series.values[:n])
        strain = rate >= 256 and (series.detector or (leaky and series.values.std() < 1e-15))
        if strain and fmin is None and (settings.fmax or rate) > DETECTOR_FMIN:
            fmin = DETECTOR_FMIN
            notes.append(
                f"Detector strain: the band starts at {fmin:g} Hz (set fmin to change it)."
            )
        if strain and taper is None:
            taper = min(DETECTOR_TAPER, n / rate / 2)
            notes.append(f"Detector strain: tapered over {taper:g} s at each end (set taper).")
        elif leaky and taper is None and settings.model == "spline":
            taper = n / rate / 10
            notes.append("Strong frequencies leak, so a tenth is tapered at each end (set taper).")
    if (taper or 0) > n / rate / 2:
        raise InputError(f"taper is {taper:g} s at each end, but a segment lasts {n / rate:g} s")

    band = band_of(n, rate, fmin, settings.fmax)
    segments = [
        Segment(series, slice(first, first + n), band, taper or 0.0)
        for first in range(0, n * settings.segments, n)
    ]
    if settings.gate:
        segments = [gate_glitches(segment) for segment in segments]
        spans = [f"{a:.3f} to {b:.3f}" for segment in segments for a, b in segment.gated]
        notes.append(f"Gated: {', '.join(spans)}." if spans else "Nothing needed a gate.")
    return segments, notes


def band_of(n: int, rate: float, fmin: float | None, fmax: float | None) -> slice:
    for name, value in (("fmin", fmin), ("fmax", fmax)):
        if value is not None and value > rate / 2 * (1 + 1e-12):
            raise InputError(
                f"{name} is {value:g} Hz, above the Nyquist frequency, {rate / 2:g} Hz"
            )
    low, high, whole = fmin or 0.0, rate / 2 if fmax is None else fmax, whittle_bins(n)
    if low >= high:
        raise InputError(f"fmin ({low:g} Hz) must be below fmax ({high:g} Hz)")
    first = max(whole.start, int(np.ceil(low * n / rate - 1e-9)))
    stop = min(whole.stop, int(high * n / rate + 1e-9) + 1)
    if stop - first < MIN_BINS:
        raise InputError(
            f"{low:g} to {high:g} Hz holds {max(stop - first, 0)} frequencies, {rate / n:g} Hz "
            f"apart, and at least {MIN_BINS} are needed: widen the band or lengthen the stretch"
        )
    return slice(first, stop)


def leaks(x: Array) -> bool:
    """Whether, somewhere in the band, the periodogram is mostly power that a taper removes."""
    plain, tapered = (
        np.abs(fourier(x, 1.0, window)[1:]) ** 2 for window in (None, tukey(x.size, x.size / 2))
    )
    parts = int(np.clip(plain.size // 64, 1, 16))
    pairs = zip(np.array_split(plain, parts), np.array_split(tapered, parts), strict=True)
    return any(np.median(one) > 4 * np.median(other) for one, other in pairs)


def gate_glitches(segment: Segment) -> Segment:
    """Shut a gate around every loud excursion of the roughly whitened series."""
    from scipy import ndimage, signal

    rate, n, x = segment.series.sample_rate, segment.n, segment.series.values[segment.samples]
    # A median over short pieces ignores the glitch, and whitens without much ringing.
    piece = max(16, n // 16)
    grid, rough = signal.welch(x, rate, ("kaiser", 10), piece, 3 * piece // 4, average="median")
    colour = np.sqrt(interpolate_psd(grid, rough + 1e-300, np.fft.rfftfreq(n, 1 / rate)))
    in_band = np.zeros(colour.size)
    in_band[segment.band] = 1
    white = np.abs(np.fft.irfft(fourier(x, rate, segment.window) / colour * in_band, n))
    loud = white > GLITCH * np.median(white / np.maximum(segment.window, 1e-3)) / 0.6745
    if not loud.any():
        return segment
    margin = piece / 4
    distance = ndimage.distance_transform_edt(~loud)
    gate = np.sin(np.pi / 2 * np.clip(distance / margin - 1, 0, 1)) ** 2
    if gate.mean() < 0.5:
        raise InputError(f"gate: over half of the stretch from {segment.start:.14g} would be cut")
    return replace(segment, gate=gate, colour=colour)
