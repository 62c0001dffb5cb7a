"""A signal that is a linear combination of basis vectors, shared by all stretches."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.spectra import Spectrum
from semipsd.sampler.arrival import ArrivalProposal, cells_for, scan
from semipsd.sampler.coefficients import Conditional, prior_variances
from semipsd.sampler.jit import kernel

BLOCKS = 48  # for each stretch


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
        ends = np.cumsum([spectrum.coefficients.size for spectrum in spectra])
        self.parts = [slice(a, b) for a, b in zip([0, *ends], ends, strict=False)]
        self.cells = cells_for(window, max(spectrum.frequency[-1] for spectrum in spectra))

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

    def gram(self, weights: Array, bins: slice = slice(None)) -> Array:
        """The basis's noise-weighted inner products, which a shift in time does not change."""
        whitened = (self.basis[:, bins] * np.sqrt(weights[bins])).view(float)
        return whitened @ whitened.T

    def aligned(self, data: Array, shift: float) -> Array:
        """The data, moved so that a signal which came `shift` late lines up with the basis."""
        return data * np.concatenate([_phase(spectrum, shift) for spectrum in self.spectra])

    def project(self, weights: Array, data: Array) -> Array:
        return self.basis.view(float) @ (weights * data).view(float)

    def profile(self, data: Array, psds: Sequence[Array]) -> Array:
        """The log likelihood ratio to noise alone, coefficients integrated out, by arrival time."""
        weights = self.weights(psds)
        conditional = Conditional(self.gram(weights), self.variances)
        if not self.window:
            return conditional.log_marginal(self.project(weights, data)[:, None])
        products = self.basis * (weights * data).conj()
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
        fixed = np.array([_log_mean_exp(self.profile(self.data, psds)) for psds in psd_draws])
        return -_log_mean_exp(-fixed)

    def residuals(self, draws: Array) -> list[Array]:
        """Each stretch's coefficients, less the mean signal of these draws."""
        mean = np.zeros_like(self.data)
        for draw in draws:
            mean += self.aligned(draw[:-2] @ self.basis, -draw[-2])
        return [(self.data - mean / len(draws))[part] for part in self.parts]


class SignalChain:
    """Gibbs draws under blocked weights, each corrected by the exact likelihood.

    The costly part of a draw is the Gram matrix. So the weights are approximated as those of an
    anchor PSD, fixed in burn-in, times one factor per block of bins; each block's share of the
    matrix is then known in advance.
    """

    def __init__(self, signal: Signal, psds: Sequence[Array], rng: Generator) -> None:
        self.signal, self.rng = signal, rng
        count = int(np.clip(2**22 // (len(signal.parts) * len(signal.basis) ** 2), 1, BLOCKS))
        places = np.linspace(0, 1, count, endpoint=False) ** 2  # PSDs vary most at the low end
        firsts = [part.start + places * (part.stop - part.start) for part in signal.parts]
        self.firsts = np.unique(np.concatenate(firsts).astype(int))
        self.sizes = np.diff(self.firsts, append=signal.data.size)

        self.given = signal.data
        self.tune(psds)
        self.shift = self.proposal.draw(rng) if signal.window else 0.0
        self.data = signal.aligned(self.given, self.shift)
        self.coefficients, self.snr, self.power = np.zeros(len(signal.basis)), 0.0, np.empty(0)

    def tune(self, psds: Sequence[Array]) -> None:
        signal = self.signal
        self.anchor = signal.weights(psds)
        blocks = [slice(a, a + size) for a, size in zip(self.firsts, self.sizes, strict=True)]
        self.grams = np.array([signal.gram(self.anchor, block).ravel() for block in blocks])
        if signal.window:
            self.proposal = ArrivalProposal(signal.profile(self.given, psds), signal.window)
        else:
            products = (signal.basis * (self.anchor * self.given).conj()).real
            self.projections = np.add.reduceat(products, self.firsts, axis=1)

    def see(self, data: Sequence[Array]) -> None:
        """Take new coefficients for each stretch, whose missing samples have changed."""
        self.given = np.concatenate(data)
        self.data = self.signal.aligned(self.given, self.shift)
        self.power = np.abs(self.data - self.coefficients @ self.signal.basis) ** 2

    @property
    def seen(self) -> list[Array]:
        """The current signal, in each stretch."""
        signal = self.signal
        model = signal.aligned(self.coefficients @ signal.basis, -self.shift)
        return [model[part] for part in signal.parts]

    def update(self, psds: Sequence[Array], draw: Array) -> list[Array]:
        """Draw the signal given the PSDs. Returns each stretch's residual periodogram."""
        signal = self.signal
        weights = signal.weights(psds)
        factors = np.add.reduceat(weights / self.anchor, self.firsts) / self.sizes
        blocked = self.anchor * factors.repeat(self.sizes)
        gram = (factors @ self.grams).reshape(len(signal.basis), -1)
        conditional = Conditional(gram, signal.variances)
        if signal.window:
            shift, data, projection = self._move_arrival(conditional, blocked)
        elif self.given is signal.data:
            shift, data, projection = 0.0, self.data, self.projections @ factors
        else:
            shift, data, projection = 0.0, self.data, signal.project(blocked, self.data)
        coefficients = conditional.draw(projection, self.rng)

        power = np.empty(weights.size)
        snr = subtract(data.view(float), signal.basis.view(float), coefficients, weights, power)
        log_ratio = (weights - blocked) @ (self.power - power) / 2 if self.power.size else 0.0
        if log_ratio > -self.rng.standard_exponential():
            self.shift, self.data, self.coefficients = shift, data, coefficients
            self.power, self.snr = power, snr
        draw[:-2], draw[-2], draw[-1] = self.coefficients, self.shift, self.snr
        return [self.power[part] for part in signal.parts]

    def _move_arrival(self, conditional: Conditional, weights: Array) -> tuple[float, Array, Array]:
        """A jump anywhere in the window and a small step, with the coefficients integrated out.

        They come in random order, which makes the pair reversible.
        """
        shift, data, signal = self.shift, self.data, self.signal
        projection = signal.project(weights, data)
        current = conditional.log_marginal(projection[:, None])[0]
        moves = [self.proposal.jump, self.proposal.step]
        for move in moves if self.rng.random() < 0.5 else moves[::-1]:
            new, log_ratio = move(shift, self.rng)
            if abs(new) >= signal.window:
                continue
            aligned = signal.aligned(self.given, new)
            moved = signal.project(weights, aligned)
            proposed = conditional.log_marginal(moved[:, None])[0]
            if proposed - current + log_ratio > -self.rng.standard_exponential():
                shift, data, projection, current = new, aligned, moved, proposed
        return shift, data, projection


@kernel
def subtract(data: Array, basis: Array, coefficients: Array, weights: Array, power: Array) -> float:
    """Fill `power` with the residual's periodogram, and return the signal's SNR.

    `data` and the rows of `basis` hold real and imaginary parts alternately.
    """
    model = np.zeros(data.size)
    for j in range(len(basis)):
        size, row = coefficients[j], basis[j]
        for i in range(model.size):
            model[i] += size * row[i]
    square = 0.0
    for i in range(power.size):
        real, imaginary = model[2 * i], model[2 * i + 1]
        square += weights[i] * (real**2 + imaginary**2)
        power[i] = (data[2 * i] - real) ** 2 + (data[2 * i + 1] - imaginary) ** 2
    return np.sqrt(square)


def _phase(spectrum: Spectrum, shift: float) -> Array:
    """exp(2πi f shift), as an outer product, which takes far fewer exponentials."""
    turn, size = 2j * np.pi * shift / spectrum.duration, spectrum.coefficients.size
    coarse = np.exp(turn * np.arange(spectrum.first_bin, spectrum.first_bin + size, 64))
    return np.outer(coarse, np.exp(turn * np.arange(64))).ravel()[:size]


def _rough_psd(power: Array) -> Array:
    parts = np.array_split(power, int(np.clip(power.size // 16, 1, 512)))
    return np.repeat([np.median(part) / np.log(2) + 1e-300 for part in parts], [*map(len, parts)])


def _log_mean_exp(values: Array) -> float:
    return float(np.logaddexp.reduce(values) - np.log(values.size))
