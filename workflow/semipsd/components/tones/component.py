"""The tones' step in the chain."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.random import Generator
from scipy import fft

from semipsd.components.component import Component
from semipsd.components.tones.part import TonesPart
from semipsd.components.tones.sinusoids import Sinusoids, centred_times
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.kernels.hamiltonian import hamiltonian_move
from semipsd.likelihood.gaussian import Gaussian
from semipsd.likelihood.likelihood import Group, Likelihood
from semipsd.posterior.part import Part

REACH = 1.0  # A frequency's prior is flat for so many bins on each side of where it was found.
# Together, the leapfrog steps make about a quarter of an orbit.
LEAPFROG_STEPS = 3
FIRST_STEP = 0.5
LONGEST_STEP = 0.6
TARGET_ACCEPTANCE = 0.75
RENEWAL = 5  # The mass matrix is renewed at every such tuning.


class Sinusoid(NamedTuple):
    """A tone in one term, as a search found it."""

    term: int
    frequency: float  # in cycles a sample. Sinusoids that begin with the same one keep sharing it
    amplitude: complex  # in the data's unit, at the middle of the segment


class Tones(Component):
    """Σ Re(c exp(2πi f t)), with flat priors, and the time t from the middle of the segment.

    A draw has each sinusoid's `frequency` f and its complex `amplitude` c. Coupled channels pin
    each other's tones, so those of a group are drawn together. In a pad the end fades into the
    start, so that a tone has no jump to leak from.

    The parameters θ are the amplitudes' real parts, their imaginary parts, and the frequencies.
    """

    name = "tones"
    sweeps = 3  # A draw costs about one, and hardly changes the residual.

    def __init__(self, likelihood: Likelihood, terms: Group, found: Sequence[Sinusoid]) -> None:
        self.terms = terms
        owners, frequencies, amplitudes = map(np.array, zip(*found, strict=True))
        self.rows = np.array([terms.index(owner) for owner in owners])
        # `pitch` has the index of each sinusoid's frequency, and `first` a sinusoid of each.
        self.centres, self.first, self.pitch = np.unique(frequencies, True, True)
        self.theta = np.r_[amplitudes.real, amplitudes.imag, self.centres]
        self.waveform: Array | float = 0.0  # the coefficients of what has been subtracted so far

        term = likelihood.terms[terms[0]]
        self.size = term.spectrum.n
        scale = np.asarray(term.scale) if np.ndim(term.scale) else np.full(self.size, term.scale)
        self.pad = self.size - scale.size
        # A raised cosine of a raised cosine has a transform that falls faster than any continuum.
        fade = np.sin(np.pi / 2 * np.sin(np.pi / 2 * np.linspace(0, 1, self.pad)) ** 2) ** 2
        self.window = np.r_[fade * scale[0], scale, (1 - fade) * scale[-1]]
        self.times = centred_times(self.window.size)
        self.step = FIRST_STEP
        self.accepted: list[bool] = []
        self.tunings = 0

    def pilot(self, likelihood: Likelihood, rng: Generator) -> None:
        """Draw from the normal approximation, with no correction.

        The first round only subtracts what the search found, as the PSD still holds it.
        """
        theta = self.theta
        if np.ndim(self.waveform):
            gaussian = Gaussian(likelihood, self.terms)
            self._renew(gaussian)
            force = self.gradient(gaussian, theta, gaussian.innovations) @ self.root
            theta = theta + self.root @ (force + rng.standard_normal(force.size))
        if self._is_allowed(theta):
            self._move_to(likelihood, theta, self.coefficients(theta))

    def start(self, likelihood: Likelihood, rng: Generator) -> Self:
        own = copy(self)
        own.accepted = []
        own._renew(Gaussian(likelihood, self.terms))  # noqa: SLF001
        return own

    def update(self, likelihood: Likelihood, rng: Generator) -> None:
        """Make a Hamiltonian move, with Fisher's information as the mass matrix."""
        gaussian = Gaussian(likelihood, self.terms)
        # The information follows the PSD at each tone, which this move holds fixed.
        root = np.sqrt(self.weights / self._weights_at_tones(gaussian))[:, None] * self.root
        size = self.step * rng.uniform(0.7, 1.2)
        momentum = rng.standard_normal(self.theta.size)
        orbit = Orbit(self, gaussian, root, self.theta, momentum, gaussian.innovations)
        moved = hamiltonian_move(
            orbit, Orbit.kick, Orbit.drift, Orbit.energy, size, LEAPFROG_STEPS, rng
        )
        self.accepted.append(moved and self._is_allowed(orbit.theta))
        if self.accepted[-1]:
            self._move_to(likelihood, orbit.theta, orbit.waveform)

    def tune(self, likelihood: Likelihood) -> None:
        if self.accepted:
            factor = np.exp(np.mean(self.accepted) - TARGET_ACCEPTANCE)
            self.step = min(self.step * factor, LONGEST_STEP)
            self.accepted = []
        if self.tunings % RENEWAL == 0:
            self._renew(Gaussian(likelihood, self.terms))
        self.tunings += 1

    def draw(self) -> dict[str, Any]:
        amplitude, frequency = self._unpacked(self.theta)
        return {"frequency": frequency, "amplitude": amplitude}

    def parts(self, draws: Draws) -> dict[int, Part]:
        def part(row: int) -> TonesPart:
            own = {name: values[:, self.rows == row] for name, values in draws.variables.items()}
            return TonesPart(self.name, Draws(own))

        return {self.terms[row]: part(row) for row in np.unique(self.rows)}

    def coefficients(self, theta: Array) -> Array:
        """Return the Fourier coefficients of each term's tones."""
        return self._wrapped(self._sums(*self._unpacked(theta)))

    def gradient(self, gaussian: Gaussian, theta: Array, innovations: Array) -> Array:
        """Return the log likelihood's gradient by θ, where it leaves these innovations."""
        pulls = fft.irfft(gaussian.adjoint(self.size * gaussian.weights * innovations), self.size)
        amplitude, frequency = self._unpacked(theta)
        plain = np.empty_like(amplitude)
        timed = np.empty_like(amplitude)
        for row, pull in enumerate(pulls):
            own = self.rows == row
            pull = np.concatenate([pull[self.size - self.pad :], pull]) * self.window
            waves = Sinusoids(frequency[own], pull.size)
            plain[own] = waves.transform(pull)
            timed[own] = waves.transform(pull * self.times)
        by_frequency = np.bincount(self.pitch, 2 * np.pi * (amplitude.conj() * timed).imag)
        return np.concatenate([plain.real, plain.imag, by_frequency])

    def _unpacked(self, theta: Array) -> tuple[Array, Array]:
        """Return each sinusoid's complex amplitude, and its frequency."""
        count = self.rows.size
        return theta[:count] + 1j * theta[count : 2 * count], theta[2 * count :][self.pitch]

    def _sums(self, amplitude: Array, frequency: Array) -> Array:
        """Return each term's sum of sinusoids, which begins a pad before the segment."""
        sums = np.empty((len(self.terms), self.window.size))
        for row in range(len(sums)):
            own = (self.rows == row) & (amplitude != 0)
            sums[row] = Sinusoids(frequency[own], self.window.size).sum(amplitude[own])
        return sums

    def _wrapped(self, sums: Array) -> Array:
        windowed = sums * self.window
        windowed[:, self.size :] += windowed[:, : self.pad]
        return fft.rfft(windowed[:, self.pad :])

    def _move_to(self, likelihood: Likelihood, theta: Array, waveform: Array) -> None:
        for j, change in zip(self.terms, waveform - self.waveform, strict=True):
            likelihood.subtract(j, change)
        self.theta = theta
        self.waveform = waveform

    def _is_allowed(self, theta: Array) -> bool:
        shifts = np.abs(theta[-self.centres.size :] - self.centres) * (self.size - self.pad)
        return bool(np.all(shifts < REACH))

    def _renew(self, gaussian: Gaussian) -> None:
        """Set `root` to R, where R Rᵀ is the inverse of the information Jᵀ W J."""
        amplitude, frequency = self._unpacked(self.theta)
        information = []
        for direction in np.eye(self.theta.size):
            by_amplitude, by_frequency = self._unpacked(direction)
            slope = self._sums(by_amplitude + 2j * np.pi * amplitude * by_frequency, frequency)
            column = self._wrapped(slope * self.times if by_frequency.any() else slope)
            information.append(self.gradient(gaussian, self.theta, gaussian.apply(column)))
        size = np.sqrt(np.diagonal(information))
        values, vectors = np.linalg.eigh(information / size / size[:, None])
        # The eigenvectors alone would do, but rounding turns those whose values are alike.
        self.root = (vectors / np.sqrt(np.maximum(values, 1e-12))) @ vectors.T / size[:, None]
        self.weights = self._weights_at_tones(gaussian)

    def _weights_at_tones(self, gaussian: Gaussian) -> Array:
        """Return the mean weight around the tone of each parameter."""
        bins = np.round(self.centres[self.pitch] * self.size).astype(int)[:, None] + [-1, 0, 1]
        weights = gaussian.weights[self.rows[:, None], bins.clip(0, self.size // 2)].mean(axis=1)
        return np.concatenate([weights, weights, weights[self.first]])


@dataclass
class Orbit:
    """The momentum is whitened by `root`."""

    tones: Tones
    gaussian: Gaussian
    root: Array
    theta: Array
    momentum: Array
    innovations: Array  # at θ
    waveform: Array = field(init=False)

    def kick(self, time: float) -> None:
        gradient = self.tones.gradient(self.gaussian, self.theta, self.innovations)
        self.momentum = self.momentum + time * (gradient @ self.root)

    def drift(self, time: float) -> None:
        self.theta = self.theta + time * (self.root @ self.momentum)
        self.waveform = self.tones.coefficients(self.theta)
        change = self.waveform - self.tones.waveform
        self.innovations = self.gaussian.innovations - self.gaussian.apply(change)

    def energy(self) -> float:
        return self.momentum @ self.momentum / 2 - self.gaussian.log_likelihood(self.innovations)
