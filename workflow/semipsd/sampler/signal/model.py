"""The data and the basis in the frequency domain."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.spectra import Spectrum
from semipsd.sampler.signal.arrival import cells_for, scan
from semipsd.sampler.signal.chain import SignalChain
from semipsd.sampler.signal.coefficients import Marginal, Prior, log_mean_exp
from semipsd.sampler.signal.zoom import Zoom

CELLS_AT_ONCE = 8192


class Signal:
    """Data and weights have all stretches end to end. Each basis is on its `Zoom`'s frequencies.

    A draw is a row of: the coefficients, their prior's size s, the arrival time's shift, the SNR.
    """

    def __init__(self, zooms: Sequence[Zoom], bases: Sequence[Array], window: float) -> None:
        """The prior is flat, until another is set."""
        self.zooms, self.bases, self.window = zooms, [*map(np.ascontiguousarray, bases)], window
        self.spectra, self.size = [zoom.spectrum for zoom in zooms], len(bases[0])
        self.data = np.concatenate([spectrum.coefficients for spectrum in self.spectra])
        ends = np.cumsum([0, *(spectrum.coefficients.size for spectrum in self.spectra)])
        self.parts = [slice(a, b) for a, b in pairwise(ends)]
        self.cells = cells_for(window, max(spectrum.frequency[-1] for spectrum in self.spectra))
        self.prior = Prior(self.size, np.ones(1))

    @property
    def width(self) -> int:
        return self.size + 3

    def start(self, psds: Sequence[Array], rng: Generator) -> SignalChain:
        return SignalChain(self, psds, rng)

    def check_independence(self, weights: Array) -> None:
        gram = self.gram(weights)
        size = np.sqrt(gram.diagonal().clip(0))
        if not size.all() or np.linalg.eigvalsh(gram / np.outer(size, size))[0] < 1e-12:
            raise InputError(
                "the basis has linearly dependent columns, within the stretch and the band that "
                "are analysed: drop the redundant ones, or use fewer PCs"
            )

    def weights(self, psds: Sequence[Array]) -> Array:
        """The precision of the real part, and of the imaginary part, of each coefficient."""
        pairs = zip(self.spectra, psds, strict=True)
        return np.concatenate([2 * spectrum.weight / psd for spectrum, psd in pairs])

    def gram(self, weights: Array) -> Array:
        """The basis's noise-weighted inner products, which a shift in time does not change."""
        gram = np.zeros((self.size, self.size))
        for zoom, basis, part in zip(self.zooms, self.bases, self.parts, strict=True):
            if weights[part].any():
                coarse = zoom.weights(weights[part])
                first, last = np.flatnonzero(coarse)[[0, -1]]
                used = basis[:, first : last + 1]
                gram += (used * coarse[first : last + 1]).view(float) @ used.view(float).T
        return (gram + gram.T) / 2

    def aligned(self, data: Array, shift: float) -> Array:
        """The data, moved so that a signal which came `shift` late lines up with the basis."""
        if not shift:
            return data
        return data * np.concatenate([_phase(spectrum, shift) for spectrum in self.spectra])

    def project(self, weighted: Array) -> Array:
        total = np.zeros(self.size)
        for zoom, basis, part in zip(self.zooms, self.bases, self.parts, strict=True):
            total += basis.view(float) @ zoom.data(weighted[part]).view(float)
        return total

    def waveform(self, coefficients: Array) -> Array:
        pairs = zip(self.zooms, self.bases, strict=True)
        return np.concatenate(
            [z.expanded((coefficients @ b.view(float)).view(complex)) for z, b in pairs]
        )

    def scan(self, weighted: Array, cells: int | None = None) -> Array:
        """The projections, for each arrival time in the window."""
        total = np.zeros((self.size, (cells or self.cells) if self.window else 1))
        for zoom, basis, part in zip(self.zooms, self.bases, self.parts, strict=True):
            if weighted[part].any():
                data = zoom.data(weighted[part])
                total += scan(basis, data, zoom.frequency, self.window, total.shape[1])
        return total

    def profile(
        self, data: Array, weights: Array, prior: Prior | None = None, gram: Array | None = None
    ) -> Array:
        """(s, arrival time): the log likelihood ratio to noise alone, with the prior of s."""
        marginal, scanned = (
            Marginal(self.gram(weights) if gram is None else gram, prior or self.prior),
            self.scan(weights * data),
        )
        chunks = np.array_split(scanned, 1 + self.cells // CELLS_AT_ONCE, axis=1)
        return np.hstack([marginal.terms(marginal.rotation @ chunk) for chunk in chunks])

    def evidence(self, weights: Array, prior: Prior | None = None) -> float:
        """The log Bayes factor against noise alone, for known PSDs. Needs a proper prior."""
        terms = self.profile(self.data, weights, prior)
        return float(log_mean_exp(terms) + np.log(len(terms)))

    def first_fit(self, weights: Array, gram: Array) -> tuple[float, Array]:
        """Under the shrinking prior: the s² that the data suggest, and the data less the signal."""
        prior = Prior.shrinking(gram)
        profile = self.profile(self.data, weights, prior, gram)
        chance = log_mean_exp(profile, axis=1)
        chance = np.exp(chance - chance.max())
        variance = float(np.exp(np.average(np.log(prior.variances), weights=chance)))
        cell = log_mean_exp(profile, axis=0).argmax()
        shift = self.window * ((2 * cell + 1) / profile.shape[1] - 1)
        projection = self.project(weights * self.aligned(self.data, shift))
        mean = np.linalg.solve(gram + np.eye(self.size) / variance, projection)
        return variance, self.data - self.aligned(self.waveform(mean), -shift)

    def residual(self, draws: Array) -> Array:
        """The data, less the mean signal of these draws."""
        if not self.window:
            return self.data - self.waveform(draws[:, :-3].mean(axis=0))
        each = (self.aligned(self.waveform(draw[:-3]), -draw[-2]) for draw in draws)
        return self.data - sum(each) / len(draws)


def _phase(spectrum: Spectrum, shift: float) -> Array:
    """exp(2πi f shift), as an outer product, which takes far fewer exponentials."""
    turn, size = 2j * np.pi * shift / spectrum.duration, spectrum.coefficients.size
    coarse = np.exp(turn * np.arange(spectrum.first_bin, spectrum.first_bin + size, 64))
    return np.outer(coarse, np.exp(turn * np.arange(64))).ravel()[:size]
