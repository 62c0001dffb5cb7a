"""Fourier coefficients, tapers and units.

Everything is one-sided and per Hz, as in `scipy.signal.welch`: a coefficient's expected squared
modulus is the PSD at its frequency.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.stored import stored

MIN_BINS = 8
PHASE_BLOCK = 64  # about the root of a band's length
NO_WEIGHT = 1e10  # times the highest value in the band: what a curve's file has above it


@stored("spectrum")
@dataclass(frozen=True)
class Spectrum:
    """The Fourier coefficients of a segment, over a band."""

    coefficients: Array
    first_bin: int
    n: int  # samples in the segment
    sample_rate: float
    start: float = 0.0
    taper: float = 0.0  # seconds of roll-off at each end
    independence: float = 1.0  # the share of independent bins: a taper correlates neighbours

    @property
    def bins(self) -> Array:
        return self.first_bin + np.arange(self.coefficients.size)

    @property
    def frequency(self) -> Array:
        return self.bins * (self.sample_rate / self.n)

    @property
    def band(self) -> slice:
        return slice(self.first_bin, self.first_bin + self.coefficients.size)

    @property
    def periodogram(self) -> Array:
        return squared_modulus(self.coefficients)

    @property
    def duration(self) -> float:
        return self.n / self.sample_rate

    @property
    def window(self) -> Array:
        return tukey(self.n, self.taper * self.sample_rate)

    def from_zero(self, values: Array) -> Array:
        """Values in the band, with zeros at all the other frequencies from zero to Nyquist."""
        full = np.zeros((*values.shape[:-1], self.n // 2 + 1), complex)
        full[..., self.band] = values
        return full

    def white_series(self, white: Array) -> Array:
        """Turn coefficients of mean square 1 into a series of variance 1 between the tapers."""
        scale = self.n * np.sqrt(np.mean(self.window**2) / (2 * white.shape[-1]))
        return np.fft.irfft(self.from_zero(white), self.n) * scale


def squared_modulus(values: Array) -> Array:
    squares = np.square(np.ascontiguousarray(values, complex).view(float))
    return squares[..., ::2] + squares[..., 1::2]


def multiplicity(n: int) -> Array:
    """How many real numbers each bin holds, from zero to Nyquist."""
    counts = np.full(n // 2 + 1, 2.0)
    counts[0], counts[-1] = 1, 1 + n % 2
    return counts


def white_coefficients(n: int, rng: Generator) -> Array:
    """Draw white noise's coefficients from zero to Nyquist, with a mean square of 2."""
    normal = rng.standard_normal(2 * (n // 2 + 1)).view(complex)
    for real in (0,) if n % 2 else (0, -1):
        normal[real] = 2**0.5 * normal[real].real
    return normal


def whittle_bins(n: int) -> slice:
    """All bins but zero and Nyquist, whose coefficients are real."""
    return slice(1, (n - 1) // 2 + 1)


def octaves(low: int, high: int) -> Array:
    """Return the edges of the octaves in these bins. The lowest few bins go together."""
    return np.unique(np.r_[low, 2 ** np.arange(2, 32), high].clip(low, high))


def band_of(n: int, rate: float, fmin: float | None, fmax: float | None) -> slice:
    for name, value in (("fmin", fmin), ("fmax", fmax)):
        if value is not None and value > rate / 2 * (1 + 1e-12):
            raise InputError(
                f"{name} is {value:g} Hz, above the Nyquist frequency, {rate / 2:g} Hz"
            )
    low = fmin or 0.0
    high = rate / 2 if fmax is None else fmax
    whole = whittle_bins(n)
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


def tukey(n: int, roll_off: float) -> Array:
    """A flat window that falls to zero as a cosine, over `roll_off` samples at each end."""
    if roll_off <= 0:
        return np.ones(n)
    from_end = np.minimum(np.arange(n), np.arange(n)[::-1])
    return np.sin(np.pi / 2 * np.minimum(from_end / roll_off, 1)) ** 2


def sample_scale(window: Array, size: int, sample_rate: float) -> float:
    """Return what turns the FFT of windowed samples, padded to this size, into coefficients."""
    return np.sqrt(2 / (sample_rate * (np.sum(window**2) + size - window.size)))


def fourier(x: Array, sample_rate: float, window: Array | None = None) -> Array:
    """Coefficients along the last axis, over all bins, corrected for the window's power."""
    window = np.ones(x.shape[-1]) if window is None else window
    centred = x - x.mean(axis=-1, keepdims=True)
    return np.fft.rfft(centred * window) * sample_scale(window, window.size, sample_rate)


def plain_spectrum(x: Array, sample_rate: float) -> Spectrum:
    """The paper's: no taper, and the whole band."""
    return Spectrum(fourier(x, sample_rate)[whittle_bins(x.size)], 1, x.size, sample_rate)


def per_radian(frequency: Array, psd: Array, sample_rate: float) -> tuple[Array, Array]:
    """The paper's units: radians per sample, and a two-sided density."""
    return 2 * np.pi * frequency / sample_rate, psd * sample_rate / (4 * np.pi)


def interpolate_psd(frequency: Array, psd: Array, onto: Array) -> Array:
    """Linear in log PSD, and constant beyond the ends."""
    return np.exp(np.interp(onto, frequency, np.log(psd)))


def delays(spectrum: Spectrum, lag: float) -> Array:
    """Return exp(−2πi f lag) in the band, by an outer product, which takes few exponentials."""
    turn = -2j * np.pi * lag / spectrum.duration
    coarse = np.exp(turn * np.arange(spectrum.band.start, spectrum.band.stop, PHASE_BLOCK))
    phases = np.outer(coarse, np.exp(turn * np.arange(PHASE_BLOCK)))
    return phases.ravel()[: spectrum.coefficients.size]


def energy_points(energy: Array, shares: Sequence[float] | Array) -> Array:
    """Return the indices by which these shares of the energy have been spent."""
    total = energy.cumsum()
    return np.searchsorted(total, np.multiply(shares, total[-1]))
