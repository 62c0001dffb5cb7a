"""A small likelihood with everything in it, and its precision matrix written out in time."""

import numpy as np
from scipy import linalg

from conftest import likelihood_of
from semipsd.core.spectra import Spectrum
from semipsd.likelihood.likelihood import Term
from semipsd.likelihood.modulation import Modulation

SAMPLES = 41
FILTER = np.fft.rfft([1, -0.5], SAMPLES)


def circulant(gain):
    return linalg.circulant(np.fft.irfft(gain, SAMPLES))


def coupled_channels(rng, modulated):
    """The likelihood, its channels' samples end to end, and their precision matrix."""
    x = rng.standard_normal((2, SAMPLES)) / SAMPLES**0.5
    turn = np.exp(-2j * np.pi * np.arange(1, SAMPLES // 2 + 1) / SAMPLES)
    psds = [1 + 0.5 * turn.real, 0.4 - 0.2 * turn.real]
    transfer = turn / (1 - 0.6 * turn)
    terms = [
        Term(Spectrum(row[1:], 1, SAMPLES, 1.0), row, np.ones(row.size)) for row in np.fft.rfft(x)
    ]
    likelihood = likelihood_of(psds, *terms, groups=[(0, 1)])
    likelihood.couple(1, [0], [transfer])

    blocks = []
    for k, psd in enumerate(psds):
        steadying = np.eye(SAMPLES)
        of_the_mean = 0
        if k in modulated:
            level = np.where(np.abs(np.arange(SAMPLES) - 10 - 8 * k) < 6, 4.0, 1)
            likelihood.modulate(k, Modulation(FILTER, level))
            steadying = circulant(1 / FILTER) @ np.diag(1 / level) @ circulant(FILTER)
            of_the_mean = abs(FILTER[0]) ** 2
        blocks.append(steadying.T @ circulant(SAMPLES * np.r_[of_the_mean, 1 / psd]) @ steadying)
    decoupling = np.eye(2 * SAMPLES)
    decoupling[SAMPLES:, :SAMPLES] = -circulant(np.r_[0, transfer])
    return likelihood, x.ravel(), decoupling.T @ linalg.block_diag(*blocks) @ decoupling
