"""Fourier coefficients, tapers and units.

Everything is one-sided and per Hz, as in `scipy.signal.welch`: a coefficient's expected squared
modulus is the PSD at its frequency.
"""

from dataclasses import dataclass

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError

MIN_BINS = 8


@dataclass(frozen=True)
class Spectrum:
    """The Fourier coefficients of a stretch of data, over a band."""

    coefficients: Array
    first_bin: int
    n: int  # samples in the stretch
    sample_rate: float
    start: float = 0.0
    taper: float = 0.0  # seconds of roll-off at each end
    weight: float = 1.0  # independent bins per bin: a taper correlates neighbours

    @property
    def bins(self) -> Array:
        return self.first_bin + np.arange(self.coefficients.size)

    @property
    def frequency(self) -> Array:
        return self.bins * (self.sample_rate / self.n)

    @property
    def power(self) -> Array:
        """The periodogram."""
        return self.coefficients.real**2 + self.coefficients.imag**2

    @property
    def duration(self) -> float:
        return self.n / self.sample_rate


def whittle_bins(n: int) -> slice:
    """All bins but zero and Nyquist, whose coefficients are real."""
    return slice(1, (n - 1) // 2 + 1)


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


def tukey(n: int, roll_off: float) -> Array:
    """A flat window that falls to zero as a cosine, over `roll_off` samples at each end."""
    if roll_off <= 0:
        return np.ones(n)
    from_end = np.minimum(np.arange(n), np.arange(n)[::-1])
    return np.sin(np.pi / 2 * np.minimum(from_end / roll_off, 1)) ** 2


def fourier(x: Array, sample_rate: float, window: Array | None = None) -> Array:
    """Coefficients along the last axis, over all bins, corrected for the window's power."""
    window = np.ones(x.shape[-1]) if window is None else window
    centred = x - x.mean(axis=-1, keepdims=True)
    return np.fft.rfft(centred * window) * np.sqrt(2 / (sample_rate * np.sum(window**2)))


def white_series(coefficients: Array, first_bin: int, window: Array) -> Array:
    """From a band's coefficients of unit mean square: unit variance between the tapers."""
    full = np.zeros(window.size // 2 + 1, complex)
    full[first_bin : first_bin + coefficients.size] = coefficients
    scale = window.size * np.sqrt(np.mean(window**2) / (2 * coefficients.size))
    return np.fft.irfft(full, window.size) * scale


def end_variance(white: Array, roll_off: float) -> float:
    """The most that both ends of a whitened series have, around a short taper of so many samples.

    What leaks past a taper is whitened as if it were noise, but in time it all lies there.
    """
    if not 0 < roll_off < white.size / 8 - 4:
        return 0.0
    size = int(np.ceil(roll_off / 4))
    ends = np.array([white[: 8 * size], white[::-1][: 8 * size]]).reshape(2, 8, size)
    return float(np.mean(ends**2, axis=2).min(axis=0).max())


def plain_spectrum(x: Array, sample_rate: float) -> Spectrum:
    """The paper's: no taper, and the whole band."""
    return Spectrum(fourier(x, sample_rate)[whittle_bins(x.size)], 1, x.size, sample_rate)


def per_radian(frequency: Array, psd: Array, sample_rate: float) -> tuple[Array, Array]:
    """The paper's units: radians per sample, and a two-sided density."""
    return 2 * np.pi * frequency / sample_rate, psd * sample_rate / (4 * np.pi)


def interpolate_psd(frequency: Array, psd: Array, onto: Array) -> Array:
    """Linear in log PSD, and constant beyond the ends."""
    return np.exp(np.interp(onto, frequency, np.log(psd)))
