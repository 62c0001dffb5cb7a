"""A network's terms side by side: on one band, on one detector's clock, and in its unit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from semipsd.components.sky import Correlations, Network
from semipsd.core.arrays import Array
from semipsd.core.spectra import delays
from semipsd.likelihood.likelihood import Likelihood, Term

LAGS_PER_CYCLE = 24  # of the highest frequency
SPARE_LAGS = 3  # at each end, for the interpolation


class Detectors:
    """Arrays have the shape (detector, bin), with a weight of zero outside a detector's band."""

    def __init__(self, terms: Sequence[Term], network: Network, offsets: Array) -> None:
        """`offsets` are the fixed lags of the terms' times after the reference's."""
        from scipy.signal import ZoomFFT  # It is slow to import.

        self.network = network
        self.offsets = offsets
        self.whole = spanning(terms, network.reference)
        self.grid = grid = self.whole.spectrum
        self.frequency = grid.frequency
        bands = [term.spectrum.band for term in terms]
        self.bands = [slice(b.start - grid.first_bin, b.stop - grid.first_bin) for b in bands]
        scales = np.array([np.max(term.scale) for term in terms])
        self.gains = scales / scales[network.reference]
        self.to_terms = self.gains[:, None] * self.phases(offsets)

        self.step = 1 / (LAGS_PER_CYCLE * self.frequency[-1])
        baselines = np.linalg.norm(network.positions - network.positions[network.reference], axis=1)
        half = int(baselines.max() / self.step) + SPARE_LAGS
        lags = self.step * np.arange(-half, half + 1)
        ends = lags[[0, -1]]
        self._zoom = ZoomFFT(self.frequency.size, ends, lags.size, fs=grid.duration, endpoint=True)
        self._carrier = np.exp(2j * np.pi * self.frequency[0] * lags)

    def noise(self, likelihood: Likelihood) -> Array:
        return self._spread([*map(likelihood.noise, range(len(self.bands)))]) / self.to_terms

    def weights(self, likelihood: Likelihood) -> Array:
        """Return W in log L = − Σ W |noise|²."""
        pairs = zip(likelihood.terms, likelihood.psds, strict=True)
        weights = self._spread([term.band_counts / psd for term, psd in pairs])
        return weights * self.gains[:, None] ** 2

    def in_terms(self, values: Array) -> list[Array]:
        """Return each row as its own term has it, within that one's band."""
        return [row[band] for row, band in zip(values * self.to_terms, self.bands, strict=True)]

    def phases(self, lags: Array) -> Array:
        """Return exp(−2πi f lag), with a row for each lag."""
        return np.array([delays(self.grid, lag) for lag in lags])

    def correlations(self, waveforms: Array, data: Array, weights: Array) -> Correlations:
        """Return them at every lag that a direction can give. There may be no waveform."""
        with_data = np.zeros((len(waveforms), len(data), self._carrier.size), complex)
        for row, waveform in zip(with_data, waveforms, strict=True):
            row[:] = self._zoom(waveform * (weights * data).conj()).conj() * self._carrier
        gram = (waveforms.conj()[:, None] * waveforms) @ weights.T
        return Correlations(with_data, self.step, gram)

    def _spread(self, rows: Sequence[Array]) -> Array:
        spread = np.zeros(self.to_terms.shape, rows[0].dtype)
        for whole, band, row in zip(spread, self.bands, rows, strict=True):
            whole[band] = row
        return spread


def spanning(terms: Sequence[Term], reference: int) -> Term:
    """Return an empty term with the reference's samples, over all the terms' bands."""
    own = terms[reference]
    first = min(term.spectrum.band.start for term in terms)
    stop = max(term.spectrum.band.stop for term in terms)
    spectrum = replace(own.spectrum, coefficients=np.zeros(stop - first, complex), first_bin=first)
    return replace(Term.of(replace(spectrum, independence=1.0)), missing=own.missing)
