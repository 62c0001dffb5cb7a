"""The pilot fit, which gives every part of the model its starting values and empirical priors.

It is stochastic EM (Celeux and Diebolt 1985), with a smoothed periodogram in place of the noise
model. The components are drawn rather than set to their means, so the residual looks like noise.
With means, the PSD would collapse wherever a component can explain much.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from semipsd.components.component import Component
from semipsd.core.arrays import Array
from semipsd.core.spectra import squared_modulus
from semipsd.likelihood.likelihood import WIDEST_RANGE, State
from semipsd.noise.spline.resonances import total_gain
from semipsd.noise.spline.ripple import find_nulls

NARROW, WIDE = 9, 45  # bins in the two running means
DISAGREEMENT = 1.6  # in their log ratio, which noise reaches at about one bin in 10,000
SETTLED, MOST_ROUNDS = 1.1, 40  # the change that ends the pilot, and ample for 22 decades


def running_mean(coefficients: Array, width: int) -> Array:
    """Daniell's estimate of the PSD, from zero to Nyquist."""
    periodogram = np.pad(squared_modulus(coefficients[1:]), width // 2, "symmetric")
    smooth = np.convolve(periodogram, np.ones(width) / width, "valid")
    return np.maximum(np.r_[smooth[0], smooth], smooth.max() / WIDEST_RANGE)


def rough_psd(coefficients: Array, shape: Array | None = None) -> Array:
    """A wide running mean, but a narrow one beside lines and on walls, where the two disagree.

    Under the narrow one alone, draws would feed its chance bumps until they looked like resonances.
    The means are taken of what a known `shape` leaves, or else of what a filter's nulls do.
    """
    if shape is None:
        nulls = find_nulls(squared_modulus(coefficients[1:]))
        shape = np.r_[1, total_gain(nulls, coefficients.size - 1)]
    narrow, wide = (running_mean(coefficients / np.sqrt(shape), width) for width in (NARROW, WIDE))
    return shape * np.where(np.abs(np.log(narrow / wide)) < DISAGREEMENT, wide, narrow)


def run_pilot(state: State, components: Sequence[Component], rng: Generator) -> None:
    """Alternate between the components and the rough PSDs, until those no longer change.

    That is judged where each component acts: by the size of its last step, under the PSDs before
    and after.
    """
    weights = _smooth(state)
    for _ in range(MOST_ROUNDS if components else 0):
        steps = np.empty((len(components), weights.size))
        for step, component in zip(steps, components, strict=True):
            before = np.concatenate(_noises(state))
            component.pilot(state, rng)
            step[:] = squared_modulus(np.concatenate(_noises(state)) - before)
        old, new = steps @ weights, steps @ (weights := _smooth(state))
        if np.all((new <= SETTLED * old) & (old <= SETTLED * new)):
            break


def _noises(state: State) -> list[Array]:
    """From zero to Nyquist."""
    noises = [*map(np.copy, state.residuals)]
    for j, innovation in state.innovations.items():
        noises[j][state.bands[j]] = innovation
    return noises


def _smooth(state: State) -> Array:
    """Set the state's PSDs to the rough ones, and return their inverses end to end."""
    state.rough_psds = [rough_psd(x, state.shapes.get(j)) for j, x in enumerate(_noises(state))]
    state.psds = [psd[band] for psd, band in zip(state.rough_psds, state.bands, strict=True)]
    return np.concatenate([np.r_[0, 1 / psd[1:]] for psd in state.rough_psds])
