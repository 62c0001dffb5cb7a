"""The parts of a burst that are too faint for wavelets of their own.

Left out, they would make the band too narrow, and those that are not elliptically polarised would
pass for a shift of the delays. So each waveform has a Gaussian remainder, which lies on the pilot's
wavelets and their neighbours in time and in frequency. With ψ_k those, scaled to an SNR of 1,

    Σ z_k ψ_k,    z_k ~ CN(0, s²).

The size s is log-uniform on a grid. About four of the ψ overlap at any place, so it ends at half
the SNR where the prior of the other wavelets begins. The first waveform's remainder lacks all that
the pilot's wavelets themselves can express. It would stand in for them, and the chain mix slowly.
"""

import numpy as np
from numpy.random import Generator

from semipsd.components.transients.component import Sum, Transients
from semipsd.components.transients.prior import LEAST_SNR, LOG_FREQUENCY, TIME, allowed
from semipsd.components.transients.wavelet import half_duration
from semipsd.core.arrays import Array
from semipsd.core.spectra import squared_modulus
from semipsd.likelihood.likelihood import Likelihood

SIZES = np.geomspace(0.25, LEAST_SNR / 2, 12)
NEGLIGIBLE = 0.3  # an SNR of a combination of the ψ, at a size of 1
# To a neighbour, with which a wavelet has a match of 0.4: in τ, and in log frequency times Q.
TIME_STEP = 1.35
FREQUENCY_STEP = 2.7


def with_neighbours(wavelets: Transients) -> Array:
    """Return the places of the present wavelets, and of those next to them that the prior has."""
    places = wavelets.present.places
    _, frequency, quality, _ = np.exp(places.T)
    steps = np.zeros((2, *places.shape))
    steps[0, :, TIME] = TIME_STEP * half_duration(frequency, quality)
    steps[1, :, LOG_FREQUENCY] = np.log1p(FREQUENCY_STEP / quality)
    neighbours = np.vstack([*(places + steps), *(places - steps)])
    return np.vstack([places, neighbours[[allowed(wavelets.prior, each) for each in neighbours]]])


class Remainder:
    """It stands beside one waveform's `Transients`, and sees the same likelihood."""

    def __init__(self, places: Array, wavelets: Transients, without: int = 0) -> None:
        """The `wavelets` give the frequencies, and the weights that an SNR goes by.

        It is `without` all that the first so many of these places can express.
        """
        one = np.ones(1, complex)
        shapes = np.array([wavelets.sum_of(each[None], one).steady for each in places])
        white = shapes * np.sqrt(2 * wavelets.reference)
        amplitudes = np.diag(1 / np.linalg.norm(white, axis=1)).astype(complex)
        amplitudes[:, :without] -= amplitudes @ white @ np.linalg.pinv(white[:without])
        axes, sizes, _ = np.linalg.svd(amplitudes @ white, full_matrices=False)
        self.amplitudes = axes[:, sizes > NEGLIGIBLE].conj().T @ amplitudes  # (shape, place)
        self.shapes = self.amplitudes @ shapes
        self.present = Sum(places, np.zeros(len(places), complex))

    def update(self, likelihood: Likelihood, rng: Generator) -> None:
        """Draw s with the amplitudes integrated out, and then those, in the Gram matrix's axes."""
        noise, psd = likelihood.conditional(0)
        weighted = self.shapes.conj() / psd
        information, axes = np.linalg.eigh(weighted @ self.shapes.T)
        projection = axes.conj().T @ (weighted @ (noise + self.present.steady))
        growth = 1 + np.outer(SIZES**2, information.clip(0))
        variances = SIZES[:, None] ** 2 / growth
        log_marginals = variances @ squared_modulus(projection) - np.log(growth).sum(axis=1)

        variance = variances[np.argmax(log_marginals + rng.gumbel(size=SIZES.size))]
        errors = np.sqrt(variance / 2) * rng.standard_normal(2 * variance.size).view(complex)
        factors = axes @ (variance * projection + errors)
        self.present = Sum(self.present.places, factors @ self.amplitudes, factors @ self.shapes)
