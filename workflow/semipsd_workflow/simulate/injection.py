"""Signals at a given SNR, and how well a reconstruction matches them."""

from dataclasses import replace

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.basis import Basis, place
from semipsd.core.series import Series
from semipsd.core.spectra import fourier, whittle_bins
from semipsd_workflow.simulate.truth import Truth


def whiten(x: Array, psds: Array, sample_rate: float) -> Array:
    """Real vectors whose dot product is the noise-weighted one. `psds` has a row per segment."""
    n = x.shape[-1] // len(psds)
    segments = x[..., : n * len(psds)].reshape(*x.shape[:-1], len(psds), n)
    white = fourier(segments, sample_rate)[..., whittle_bins(n)] * np.sqrt(2 / psds)
    return np.ascontiguousarray(white).view(float).reshape(*x.shape[:-1], -1)


def segment_psds(truth: Truth, segments: int, sample_rate: float) -> Array:
    n = int(truth.edges[-1]) // segments
    frequency = np.fft.rfftfreq(n, 1 / sample_rate)[whittle_bins(n)]
    return np.array([truth.psd(j * n, (j + 1) * n, frequency) for j in range(segments)])


def match(one: Array, other: Array) -> float:
    """Of two whitened vectors."""
    return float(one @ other / np.sqrt((one @ one) * (other @ other)))


def printed_snr(signal: Array, noise: Array) -> float:
    """The paper's formula, which divides by one realised periodogram."""
    ratio = np.abs(np.fft.rfft(signal) / np.fft.rfft(noise)) ** 2
    return float(np.sqrt(2 * ratio.sum() + 2 * (ratio[0] + ratio[-1] * (signal.size % 2 == 0))))


def inject(
    noise: Series,
    truth: Truth,
    waveform: Basis,
    snr: float,
    segments: int = 1,
    formula: str = "optimal",
) -> tuple[Series, Truth]:
    """Put the waveform, a basis of one vector, in the middle of the noise."""
    n, rate = noise.values.size, noise.sample_rate
    signal = place(waveform.vectors[0], n // 2 + waveform.start * rate, n)
    if formula == "printed":
        gain = snr / printed_snr(signal, noise.values)
    else:
        gain = snr / np.linalg.norm(whiten(signal, segment_psds(truth, segments, rate), rate))
    truth = replace(truth, signal=gain * signal, signal_name=waveform.label, gain=float(gain))
    return replace(noise, values=noise.values + gain * signal), truth


def arrival_of(series: Series) -> float:
    """Where `inject` puts the bounce."""
    return series.start + series.values.size // 2 / series.sample_rate
