"""Coherence that a fit leaves between a channel's residual and another channel.

The strongest lag shows an echo. It misses a resonance, which counts for next to nothing in the
whole band, and reverberation, which is spread over many lags.
"""

import numpy as np

from semipsd.core.arrays import Array, runs
from semipsd.core.lags import FALSE_ALARM
from semipsd.core.spectra import squared_modulus

WIDTHS = 2 ** np.arange(2, 9)  # of the windows, in bins. One begins at every bin
LAG_SPANS = 4 ** np.arange(2, 6)  # of the windows in lag, in independent values


def reverberant_lag(cross: Array, n: int, independence: float) -> int | None:
    """The middle of a range of lags at which two whitened spectra correlate, if there is one.

    `cross` is as for `strongest_lag`. This is the portmanteau test of Haugh (1976, JASA 71, 378):
    a sum of K independent squared correlations has a Gamma(K) distribution.
    """
    from scipy.special import gammaincc  # slow to import

    count = cross.size * independence
    envelope = squared_modulus(np.fft.ifft(cross, n))
    sums = np.cumsum(np.tile(envelope / envelope.sum() * count, 2))
    for span in LAG_SPANS[count / 4 > LAG_SPANS]:
        width = round(span * n / count)
        windows = sums[width : width + n] - sums[:n]
        if gammaincc(span, windows.max()) * count < FALSE_ALARM:
            return int(windows.argmax() + width // 2 + n // 2) % n - n // 2
    return None


def coherent_bins(source: Array, residual: Array, independence: float) -> list[int]:
    """The clearest bin of each range where two whitened spectra cohere, in falling order.

    For independent spectra, the coherence C of K independent bins exceeds c with the probability
    (1 − c)^(K − 1) (Goodman 1957). The threshold is Bonferroni's, over all the windows.
    """
    terms = source.conj() * residual, squared_modulus(source), squared_modulus(residual)
    surprise = np.zeros(source.size)
    covered = np.zeros(source.size, bool)
    threshold = np.log(source.size * WIDTHS.size / FALSE_ALARM)
    for width in WIDTHS[source.size >= WIDTHS]:
        cross, first, second = (np.convolve(each, np.ones(width), "valid") for each in terms)
        left = np.maximum(1 - squared_modulus(cross) / (first * second), np.finfo(float).eps)
        found = -(width * independence - 1) * np.log(left)
        middles = surprise[width // 2 :][: found.size]
        np.maximum(middles, found, out=middles)
        covered |= np.convolve(found > threshold, np.ones(width)) > 0
    peaks = (int(low + surprise[low:high].argmax()) for low, high in runs(covered))
    return sorted(peaks, key=lambda peak: -surprise[peak])
