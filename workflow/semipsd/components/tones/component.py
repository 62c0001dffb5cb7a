"""The tones' step in the chain."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from semipsd.components.component import Component, ComponentChain
from semipsd.components.tones.sinusoids import Sinusoids, centred_times
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.spectra import multiplicity, squared_modulus
from semipsd.likelihood.likelihood import State

REAL, IMAGINARY, FREQUENCY = range(3)  # the rows of the parameters, which have a column a tone
REACH = 1.0  # bins: a frequency's prior is flat so far on each side of where the search found it
LEAPFROG_STEPS, FIRST_STEP, LONGEST_STEP = 3, 0.5, 0.6  # together, about a quarter of an orbit
TARGET_ACCEPTANCE, RENEWAL = 0.75, 5  # the mass matrix is renewed at every such tuning


@dataclass(eq=False)
class Tones(Component):
    """Σ Re(c exp(2πi f t)), with flat priors, and the time t from the middle of the segment.

    A draw has each one's `frequency` f in cycles a sample, and its complex `amplitude` c in the
    data's unit. In a pad the end fades into the start, so that a tone has no jump to leak from.
    """

    term: int
    scale: Array  # of each of the segment's own samples
    centres: Array  # of the frequencies' priors
    parameters: Array
    waveform: Array | float = 0.0  # the coefficients of what has been subtracted so far

    @classmethod
    def of(cls, term: int, scale: Array, frequency: Array, amplitude: Array) -> "Tones":
        return cls(term, scale, frequency, np.array([amplitude.real, amplitude.imag, frequency]))

    def pilot(self, state: State, rng: Generator) -> None:
        """The first round only subtracts what the search found, as the PSD still holds it."""
        chain = self.start(state, rng)
        if np.ndim(self.waveform):
            chain.newton_step(state)
        else:
            chain.move_to(state, self.parameters)
        self.parameters, self.waveform = chain.parameters, chain.waveform

    def start(self, state: State, rng: Generator) -> "TonesChain":
        return TonesChain(self, state, rng)


class TonesChain(ComponentChain):
    sweeps = 3  # a draw costs about one, and hardly changes the residual

    def __init__(self, tones: Tones, state: State, rng: Generator) -> None:
        self.tones, self.j, self.rng = tones, tones.term, rng
        self.parameters, self.waveform = tones.parameters, tones.waveform
        self.size = state.terms[self.j].spectrum.n
        self.pad = self.size - tones.scale.size
        # A raised cosine of a raised cosine, whose transform falls faster than any continuum.
        fade = np.sin(np.pi / 2 * np.sin(np.pi / 2 * np.linspace(0, 1, self.pad)) ** 2) ** 2
        self.window = np.r_[fade * tones.scale[0], tones.scale, (1 - fade) * tones.scale[-1]]
        self.times = centred_times(self.window.size)
        self.step, self.accepted, self.tunings = FIRST_STEP, list[bool](), 0
        self._renew(state)

    def update(self, state: State) -> Draws:
        """Hamiltonian Monte Carlo (Neal 2011), with Fisher's information as the mass matrix."""
        x, weights = state.gaussian(self.j)
        # The information follows the PSD at each tone, which this move holds fixed.
        root = (
            np.tile(np.sqrt(self.weights / self._weights_at_tones(weights)), 3)[:, None] * self.root
        )
        step, theta = self.step * self.rng.uniform(0.7, 1.2), self.parameters
        likelihood, gradient = self._log_likelihood(state, theta, x, weights)
        momentum = self.rng.standard_normal(theta.size)
        threshold = likelihood - momentum @ momentum / 2 - self.rng.standard_exponential()
        for _ in range(LEAPFROG_STEPS):
            momentum += step / 2 * (gradient @ root)
            theta = theta + step * (root @ momentum).reshape(theta.shape)
            residual = x - state.steadied(self.j, self.coefficients(theta) - self.waveform)
            likelihood, gradient = self._log_likelihood(state, theta, residual, weights)
            momentum += step / 2 * (gradient @ root)
        energy = likelihood - momentum @ momentum / 2
        self.accepted.append(self._allowed(theta) and bool(energy > threshold))
        if self.accepted[-1]:
            self.move_to(state, theta)
        real, imaginary, frequency = self.parameters[:, None]
        return Draws({"frequency": frequency, "amplitude": real + 1j * imaginary})

    def tune(self, state: State) -> None:
        if self.accepted:
            factor = np.exp(np.mean(self.accepted) - TARGET_ACCEPTANCE)
            self.step, self.accepted = min(self.step * factor, LONGEST_STEP), []
        if self.tunings % RENEWAL == 0:
            self._renew(state)
        self.tunings += 1

    def newton_step(self, state: State) -> None:
        """For the pilot: a draw from the normal approximation, with no correction."""
        gradient = self._log_likelihood(state, self.parameters, *state.gaussian(self.j))[1]
        step = self.root @ (gradient @ self.root + self.rng.standard_normal(gradient.size))
        if self._allowed(theta := self.parameters + step.reshape(self.parameters.shape)):
            self.move_to(state, theta)

    def move_to(self, state: State, theta: Array) -> None:
        waveform = self.coefficients(theta)
        state.subtract_observed(self.j, waveform - self.waveform)
        self.parameters, self.waveform = theta, waveform

    def coefficients(self, theta: Array) -> Array:
        waves = Sinusoids(theta[FREQUENCY], self.window.size)
        return self._wrapped(waves.sum(theta[REAL] + 1j * theta[IMAGINARY]))

    def _wrapped(self, values: Array) -> Array:
        """The term's coefficients of values that begin a pad before the segment."""
        values = values * self.window
        values[self.size :] += values[: self.pad]
        return np.fft.rfft(values[self.pad :])

    def _allowed(self, theta: Array) -> bool:
        shifts = np.abs(theta[FREQUENCY] - self.tones.centres) * self.tones.scale.size
        return bool(np.all(shifts < REACH))

    def _log_likelihood(
        self, state: State, theta: Array, residual: Array, weights: Array
    ) -> tuple[float, Array]:
        """And its gradient, which is the weighted residual's product with each derivative."""
        pull = np.fft.irfft(state.pulled_back(self.j, self.size * weights * residual), self.size)
        pull = np.r_[pull[self.size - self.pad :], pull] * self.window
        waves = Sinusoids(theta[FREQUENCY], pull.size)
        plain, timed = waves.transform(pull), waves.transform(pull * self.times)
        by_frequency = 2 * np.pi * ((theta[REAL] - 1j * theta[IMAGINARY]) * timed).imag
        likelihood = -(multiplicity(self.size) * weights) @ squared_modulus(residual) / 2
        return likelihood, np.r_[plain.real, plain.imag, by_frequency]

    def _renew(self, state: State) -> None:
        """`root` becomes R, where R Rᵀ is the inverse of the information Jᵀ W J."""
        theta, weights, columns = self.parameters, state.gaussian(self.j)[1], []
        for row, (real, imaginary, frequency) in ((r, t) for r in range(3) for t in theta.T):
            amplitude = (1, 1j, 2j * np.pi * complex(real, imaginary))[row]
            slope = Sinusoids(np.array([frequency]), self.window.size).sum(np.array([amplitude]))
            slope = self._wrapped(slope * self.times if row == FREQUENCY else slope)
            columns.append(
                self._log_likelihood(state, theta, state.steadied(self.j, slope), weights)[1]
            )
        size = np.sqrt(np.diagonal(columns))
        values, vectors = np.linalg.eigh(columns / size / size[:, None])
        self.root = vectors / np.sqrt(np.maximum(values, 1e-12)) / size[:, None]
        self.weights = self._weights_at_tones(weights)

    def _weights_at_tones(self, weights: Array) -> Array:
        bins = np.round(self.tones.centres * self.size).astype(int)[:, None] + [-1, 0, 1]
        return weights.take(bins, mode="clip").mean(axis=1)
