"""Whittle's likelihood of what the components leave, under a window, an envelope and a coupling."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.spectra import Spectrum, squared_modulus
from semipsd.likelihood.modulation import Modulation

WIDEST_RANGE = 1e22  # of a PSD, beyond which rounding would swamp its lowest parts

Group = tuple[int, ...]  # The indices of terms that may be coupled. They share their frequencies.


@dataclass(frozen=True)
class Term:
    """One factor of the likelihood: a segment of one channel, which has a PSD of its own.

    The noise model covers only the spectrum's band. A component that lives in time needs the other
    frequencies too, so the arrays here run from zero to Nyquist.

    Pooled epochs have a row of coefficients for each channel: a factor of their mean periodogram
    matrix. The rows' powers add, and only a coupling can work on them.
    """

    spectrum: Spectrum
    coefficients: Array  # with a first guess at each missing sample
    counts: Array  # how many independent periodograms stand behind each frequency
    missing: Array = field(default_factory=lambda: np.empty(0, int))  # the indices of those samples
    scale: Array | float = 1.0  # the window, times the factor from an FFT to Fourier coefficients

    @classmethod
    def of(cls, spectrum: Spectrum) -> "Term":
        """Return the term of a complete series, of which only the band is known."""
        coefficients = spectrum.from_zero(spectrum.coefficients)
        return cls(spectrum, coefficients, np.full(coefficients.size, spectrum.independence))

    @property
    def band_counts(self) -> Array:
        """The counts within the band."""
        return self.counts[self.spectrum.band]

    def transform(self, samples: Array) -> Array:
        """Return the coefficients of anything that is sampled like the data, and in their unit."""
        return np.fft.rfft(samples * self.scale, self.spectrum.n)


class Likelihood:
    """All that a component sees of the data, of the noise and of the other components.

    The residual r_k is the coefficients of term k's windowed data, less all that the components
    explain. What the transfer functions T leave of it, divided by its envelope, is the innovation:

        e_k = M_k (r_k − Σ_j T_kj r_j),    log L = − Σ_k Σ_f K (log S_k + |e_k|² / S_k) + log det M

    The innovations are independent and steady, and a noise model describes each one's PSD S_k. By
    default no terms are coupled, and none has a `Modulation` M.
    """

    def __init__(self, terms: Sequence[Term], groups: Sequence[Group] = ()) -> None:
        self.terms = terms
        self.groups = [*groups] or [(j,) for j in range(len(terms))]
        self.bands = [term.spectrum.band for term in terms]
        self.residuals = [term.coefficients.copy() for term in terms]
        self.transfers: dict[tuple[int, int], Array] = {}  # T_kj in the band, by (k, j)
        self.modulations: dict[int, Modulation] = {}
        self.psds: list[Array] = []  # in the band
        self.rough_psds: list[Array] = []  # the pilot's, which serve outside the band
        # The noise models' counts. They are fewer than the term's where the innovation is unsteady.
        self.counts = [term.band_counts for term in terms]
        self._innovations: dict[int, Array] = {}  # those that are up to date

    def copy(self) -> "Likelihood":
        """Return one that can change without changing this."""
        other = copy(self)
        vars(other).update(
            residuals=[residual.copy() for residual in self.residuals],
            transfers=dict(self.transfers),
            modulations=dict(self.modulations),
            _innovations=dict(self._innovations),
        )
        return other

    def subtract(self, j: int, change: Array, bins: slice = slice(None)) -> None:
        """Record that a component explains this much more of term j, at these frequencies."""
        self.residuals[j][bins] -= change
        for k in (j, *self._dependants(j)) if self._innovations else ():
            self._innovations.pop(k, None)

    def couple(self, k: int, sources: Sequence[int], transfers: Array) -> None:
        """Record the transfer functions from these terms to term k."""
        self.transfers |= {(k, j): row for j, row in zip(sources, transfers, strict=True)}
        self._innovations.pop(k, None)

    def modulate(self, k: int, modulation: Modulation | None) -> None:
        """Record the envelope of term k, or that it has none."""
        self.modulations.pop(k, None)
        self._innovations.pop(k, None)
        if modulation:
            self.modulations[k] = modulation

    def group_of(self, j: int) -> Group:
        """Return the terms that may be coupled to term j, with itself."""
        return next(group for group in self.groups if j in group)

    def sources_of(self, k: int) -> list[int]:
        """Return the terms that have a transfer function to term k."""
        return [j for target, j in self.transfers if target == k]

    def is_steady(self, j: int) -> bool:
        """Return whether no envelope acts on term j, or on a term that may be coupled to it."""
        return not self.modulations or self.modulations.keys().isdisjoint(self.group_of(j))

    @property
    def is_diagonal(self) -> bool:
        """It is diagonal if all the residuals' coefficients are independent."""
        return not self.transfers and not self.modulations

    def residual(self, j: int) -> Array:
        """Return r_j within the band."""
        return self.residuals[j][..., self.bands[j]]

    def unexplained(self, k: int) -> Array:
        """Return r_k − Σ T_kj r_j, from zero to Nyquist."""
        sources = self.sources_of(k)
        if not sources:
            return self.residuals[k]
        left = self.residuals[k].copy()
        for j in sources:
            left[..., self.bands[k]] -= self.transfers[k, j] * self.residual(j)
        return left

    def innovation(self, k: int) -> Array:
        """Return e_k, from zero to Nyquist. The caller must not change it."""
        if self.is_diagonal:
            return self.residuals[k]
        if k not in self._innovations:
            self._innovations[k] = self.steadied(k, self.unexplained(k).copy())
        return self._innovations[k]

    def noise(self, k: int) -> Array:
        """Return e_k within the band, which is what the term's noise model describes."""
        return self.innovation(k)[..., self.bands[k]]

    def periodogram(self, k: int) -> Array:
        """Return |e_k|² within the band."""
        power = squared_modulus(self.noise(k))
        return power if power.ndim == 1 else power.sum(axis=0)

    def spectrum(self, j: int, coefficients: Array) -> Spectrum:
        """Return a copy of these coefficients, on the frequencies of term j."""
        return replace(self.terms[j].spectrum, coefficients=coefficients.copy())

    def steadied(self, k: int, coefficients: Array) -> Array:
        """Apply M_k, to coefficients from zero to Nyquist."""
        return self.modulations[k].apply(coefficients) if k in self.modulations else coefficients

    def steadied_in_band(self, k: int, coefficients: Array) -> Array:
        """Apply M_k to coefficients that are zero outside the band, and keep only the band."""
        if k not in self.modulations:
            return coefficients
        return self.steadied(k, self.terms[k].spectrum.from_zero(coefficients))[..., self.bands[k]]

    def level(self, k: int) -> Array:
        """Return the envelope σ of term k, at each sample."""
        if k in self.modulations:
            return self.modulations[k].level
        return np.ones(self.terms[k].spectrum.n)

    def weights(self, k: int) -> Array:
        """Return w in log L = − Σ w |e_k|² + constant, from zero to Nyquist.

        The coefficients at zero and at Nyquist are real, and count half in that sum.
        """
        psd = self.rough_psds[k].copy()
        psd[self.bands[k]] = self.psds[k]
        weights = self.terms[k].counts / np.maximum(psd, psd.max() / WIDEST_RANGE)
        # The mean is free. But an envelope would give it a shape, so it is then drawn.
        weights[0] = abs(self.modulations[k].whitener[0]) ** 2 if k in self.modulations else 0
        return weights

    def conditional(self, j: int, samples: Sequence[int] | Array = ()) -> tuple[Array, Array]:
        """Return term j's residual less its mean given the other terms, and the PSD S of that.

            1 / S = 1 / S_j + Σ_k |T_kj|² / S_k,    r − mean = S (e_j / S_j − Σ_k T̄_kj e_k / S_k)

        That is exact if the term `is_steady`. Otherwise it describes M_j r_j, and takes the ratios
        of the envelopes at their mean squares over these `samples`, or else over all. It can then
        serve for proposals.
        """
        dependants = self._dependants(j)
        if not dependants:
            return self.noise(j), self.psds[j]
        precision = 1 / self.psds[j]
        score = self.noise(j) / self.psds[j]
        for k in dependants:
            ratio = 1.0
            if not self.is_steady(j):
                ratios = (self.level(j) / self.level(k)) ** 2
                ratio = float(np.mean(ratios[samples] if len(samples) else ratios))
            precision += ratio * squared_modulus(self.transfers[k, j]) / self.psds[k]
            score -= self._pull_of(k, j)
        return score / precision, 1 / precision

    def _pull_of(self, k: int, j: int) -> Array:
        """Return M_j⁻ᴴ T̄_kj M_kᴴ e_k / S_k, within the band."""
        grid = self.terms[j].spectrum
        pull = self.noise(k) / self.psds[k]
        if k in self.modulations:
            pull = self.modulations[k].adjoint(grid.from_zero(pull))[grid.band]
        pull *= self.transfers[k, j].conj()
        if j in self.modulations:
            pull = self.modulations[j].inverse().adjoint(grid.from_zero(pull))[grid.band]
        return pull

    def _dependants(self, j: int) -> list[int]:
        return [k for k, source in self.transfers if source == j]
