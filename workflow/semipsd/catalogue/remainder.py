"""What a catalogue's leading PCs leave out of a waveform that it has not seen.

That is the later PCs, and a Gaussian process. The process stands for what lies outside the
catalogue's span, and for the error of its minor PCs, which so few waveforms do not fix. Without it,
their chance correlations would seem to give the low frequencies that no detector sees.

So it is learnt from two residuals of each waveform: against all the others, and against the major
PCs. It has their smoothed variance over time, times a stationary correlation from their smoothed
spectrum.
"""

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.seeds import stream

FEWEST_WAVEFORMS = 8
MOST_VECTORS = 150  # of the later PCs, and again of the process
MAJOR = 0.9  # the share of the catalogue's energy that its major PCs hold
TIME_SMOOTHING = 0.002  # seconds
FREQUENCY_SMOOTHING = 25.0  # Hz


def unseen_part(u: Array, s: Array, vt: Array, sample_rate: float) -> Array:
    """From the waveforms' SVD: vectors whose coefficients are independent and standard normal."""
    from scipy.ndimage import gaussian_filter1d

    inverse = u / (s**2 + (1e-6 * s[0]) ** 2)
    against_others = inverse * s / np.sum(inverse * u, axis=1, keepdims=True)
    is_minor = np.cumsum(s**2) - s**2 > MAJOR * np.sum(s**2)
    residuals = np.vstack([against_others, u * s * is_minor]) @ vt
    n = vt.shape[1]
    variance = np.sum(residuals**2, axis=0) / len(u)
    variance = gaussian_filter1d(variance, TIME_SMOOTHING * sample_rate)
    power = np.mean(np.abs(np.fft.rfft(residuals, 2 * n)) ** 2, axis=0)
    power = gaussian_filter1d(power, FREQUENCY_SMOOTHING * 2 * n / sample_rate, mode="mirror")
    size, power = np.sqrt(variance), power / np.fft.irfft(power)[0]

    def covariance_times(rows: Array) -> Array:
        return size * np.fft.irfft(power * np.fft.rfft(size * rows, 2 * n))[:, :n]

    # Its leading eigenvectors, by subspace iteration: the matrix itself may be too large.
    span = stream(0).standard_normal((min(MOST_VECTORS + 30, n), n))
    for _ in range(2):
        span = np.linalg.qr(covariance_times(span).T)[0].T
    variances, rotation = np.linalg.eigh(covariance_times(span) @ span.T)
    return (np.sqrt(variances.clip(0)) * rotation).T[::-1][:MOST_VECTORS] @ span
