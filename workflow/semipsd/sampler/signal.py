"""A signal that is a linear combination of basis vectors, shared by all stretches."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from semipsd.arrays import Array
from semipsd.errors import InputError
from semipsd.sampler.arrival import ArrivalProposal, cells_for, scan
from semipsd.sampler.coefficients import Conditional, prior_variances
from semipsd.spectra import Spectrum


class Signal:
    """The data and the basis in the frequency domain, with all stretches end to end.

    A draw is a row of: the coefficients, the arrival time's shift, the SNR.
    """

    def __init__(
        self, spectra: Sequence[Spectrum], bases: Sequence[Array], window: float, shrink: bool
    ) -> None:
        self.spectra, self.window = spectra, window
        self.basis = np.ascontiguousarray(np.hstack(bases))
        self.data = np.concatenate([spectrum.coefficients for spectrum in spectra])
        self.frequency = np.concatenate([spectrum.frequency for spectrum in spectra])
        ends = np.cumsum([spectrum.coefficients.size for spectrum in spectra])
        self.parts = [slice(a, b) for a, b in zip([0, *ends], ends, strict=False)]
        self.cells = cells_for(window, self.frequency.max())

        gram = self.gram(self.weights([_rough_psd(spectrum.power) for spectrum in spectra]))
        size = np.sqrt(gram.diagonal())
        if not size.all() or np.linalg.eigvalsh(gram / np.outer(size, size))[0] < 1e-12:
            raise InputError(
                "the basis has linearly dependent columns, within the stretch and the band that "
                "are analysed: drop the redundant ones, or use fewer PCs"
            )
        self.variances = prior_variances(gram) if shrink else None

    @property
    def width(self) -> int:
        return len(self.basis) + 2

    def start(self, psds: Sequence[Array], rng: Generator) -> "SignalChain":
        return SignalChain(self, psds, rng)

    def weights(self, psds: Sequence[Array]) -> Array:
        """The precision of the real part, and of the imaginary part, of each coefficient."""
        pairs = zip(self.spectra, psds, strict=True)
        return np.concatenate([2 * spectrum.weight / psd for spectrum, psd in pairs])

    def gram(self, weights: Array, scratch: Array | None = None) -> Array:
        """The basis's noise-weighted inner products, which a shift in time does not change."""
        whitened = np.multiply(self.basis.view(float), np.sqrt(weights).repeat(2), out=scratch)
        return whitened @ whitened.T

    def aligned(self, shift: float) -> Array:
        """The data, moved so that a signal which came `shift` late lines up with the basis."""
        return self.data * np.exp(2j * np.pi * shift * self.frequency) if shift else self.data

    def project(self, weights: Array, data: Array) -> Array:
        return self.basis.view(float) @ (weights * data).view(float)

    def profile(self, psds: Sequence[Array]) -> Array:
        """The log likelihood ratio to noise alone, coefficients integrated out, by arrival time."""
        weights = self.weights(psds)
        conditional = Conditional(self.gram(weights), self.variances)
        if not self.window:
            return conditional.log_marginal(self.project(weights, self.data)[:, None])
        products = self.basis * (weights * self.data).conj()
        projections = sum(
            scan(products[:, part], spectrum, self.window, self.cells)
            for part, spectrum in zip(self.parts, self.spectra, strict=True)
        )
        chunks = np.array_split(projections, 1 + self.cells // 8192, axis=1)
        return np.concatenate([conditional.log_marginal(chunk) for chunk in chunks])

    def log_bayes_factor(self, psd_draws: Sequence[Sequence[Array]]) -> float:
        """Signal against noise alone, from posterior draws of the PSDs. Needs a proper prior.

        The inverse Bayes factor is the posterior mean of the inverse one at a fixed PSD.
        """
        fixed = np.array([_log_mean_exp(self.profile(psds)) for psds in psd_draws])
        return -_log_mean_exp(-fixed)

    def residuals(self, draws: Array) -> list[Array]:
        """Each stretch's coefficients, less the mean signal of these draws."""
        mean = np.zeros_like(self.data)
        for draw in draws:
            mean += draw[:-2] @ self.basis * np.exp(-2j * np.pi * draw[-2] * self.frequency)
        return [(self.data - mean / len(draws))[part] for part in self.parts]


class SignalChain:
    def __init__(self, signal: Signal, psds: Sequence[Array], rng: Generator) -> None:
        self.signal, self.rng, self.shift = signal, rng, 0.0
        self.scratch = np.empty_like(signal.basis.view(float))
        self.tune(psds)
        if signal.window:
            self.shift = self.proposal.draw(rng)
        self.data = signal.aligned(self.shift)

    def tune(self, psds: Sequence[Array]) -> None:
        if self.signal.window:
            self.proposal = ArrivalProposal(self.signal.profile(psds), self.signal.window)

    def update(self, psds: Sequence[Array], draw: Array) -> list[Array]:
        """Draw the signal given the PSDs. Returns each stretch's residual periodogram."""
        signal = self.signal
        weights = signal.weights(psds)
        gram = signal.gram(weights, self.scratch)
        conditional = Conditional(gram, signal.variances)
        projection = signal.project(weights, self.data)
        if signal.window:
            projection = self._move_arrival(conditional, weights, projection)
        coefficients = conditional.draw(projection, self.rng)
        draw[:-2], draw[-2] = coefficients, self.shift
        draw[-1] = np.sqrt(coefficients @ gram @ coefficients)

        squares = np.square(self.data.view(float) - coefficients @ signal.basis.view(float))
        power = squares[::2] + squares[1::2]
        return [power[part] for part in signal.parts]

    def _move_arrival(self, conditional: Conditional, weights: Array, projection: Array) -> Array:
        """A jump to anywhere in the window, then a small step, with the coefficients integrated out."""
        current = conditional.log_marginal(projection[:, None])[0]
        for move in (self.proposal.jump, self.proposal.step):
            shift, log_ratio = move(self.shift, self.rng)
            if abs(shift) >= self.signal.window:
                continue
            data = self.signal.aligned(shift)
            moved = self.signal.project(weights, data)
            proposed = conditional.log_marginal(moved[:, None])[0]
            if proposed - current + log_ratio > -self.rng.standard_exponential():
                self.shift, self.data, projection, current = shift, data, moved, proposed
        return projection


def _rough_psd(power: Array) -> Array:
    parts = np.array_split(power, int(np.clip(power.size // 16, 1, 512)))
    return np.repeat([np.median(part) / np.log(2) + 1e-300 for part in parts], [*map(len, parts)])


def _log_mean_exp(values: Array) -> float:
    return float(np.logaddexp.reduce(values) - np.log(values.size))
