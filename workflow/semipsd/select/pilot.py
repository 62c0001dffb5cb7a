"""The pilot fit, which gives every part of the model its starting values and empirical priors.

It is stochastic EM (Celeux and Diebolt 1985), with a smoothed periodogram in place of the noise
model. The components are drawn rather than set to their means, so the residual looks like noise.
With means, the PSD would collapse wherever a component can explain much.
"""

from collections.abc import Mapping, Sequence
from types import MappingProxyType

import numpy as np
from numpy.random import Generator

from semipsd.components.component import Component
from semipsd.components.linear import with_blocks
from semipsd.core.arrays import Array
from semipsd.core.spectra import squared_modulus
from semipsd.likelihood.likelihood import WIDEST_RANGE, Likelihood
from semipsd.noise.spline.resonances import total_gain
from semipsd.select.peaks.ripple import find_nulls

# Bins in the two running means.
NARROW = 9
WIDE = 45
DISAGREEMENT = 1.6  # in their log ratio, which noise reaches at about one bin in 10,000
# The change that ends the pilot, and ample for 22 decades.
SETTLED = 1.1
MOST_ROUNDS = 40


def running_mean(coefficients: Array, width: int) -> Array:
    """Return Daniell's estimate of the PSD, from zero to Nyquist."""
    periodogram = np.pad(squared_modulus(coefficients[1:]), width // 2, "symmetric")
    smooth = np.convolve(periodogram, np.ones(width) / width, "valid")
    return np.maximum(np.r_[smooth[0], smooth], smooth.max() / WIDEST_RANGE)


def rough_psd(coefficients: Array, shape: Array | None = None) -> Array:
    """Return a wide running mean, or a narrow one beside lines and walls, where they disagree.

    Under the narrow one alone, draws would feed its chance bumps until they looked like resonances.
    The means are taken of what a known `shape` leaves, or else of what a filter's nulls do.
    """
    if shape is None:
        nulls = find_nulls(squared_modulus(coefficients[1:]))
        shape = np.r_[1, total_gain(nulls, coefficients.size - 1)]
    narrow, wide = (running_mean(coefficients / np.sqrt(shape), width) for width in (NARROW, WIDE))
    return shape * np.where(np.abs(np.log(narrow / wide)) < DISAGREEMENT, wide, narrow)


def run_pilot(
    likelihood: Likelihood,
    components: Sequence[Component],
    rng: Generator,
    shapes: Mapping[int, Array] = MappingProxyType({}),
) -> None:
    """Alternate between the components and the rough PSDs, until those no longer change.

    That is judged where each component acts: by the size of its last move, under the PSDs before
    and after. `shapes` has, by term, the resonances that a rough PSD is too smooth to follow.
    """
    weights = _smooth(likelihood, shapes)
    steps = with_blocks(components, likelihood)
    for _ in range(MOST_ROUNDS if steps else 0):
        moves = np.empty((len(steps), weights.size))
        for move, step in zip(moves, steps, strict=True):
            before = _innovations(likelihood)
            step.pilot(likelihood, rng)
            move[:] = squared_modulus(_innovations(likelihood) - before)
        old = moves @ weights
        weights = _smooth(likelihood, shapes)
        new = moves @ weights
        if np.all((new <= SETTLED * old) & (old <= SETTLED * new)):
            break


def _innovations(likelihood: Likelihood) -> Array:
    return np.concatenate([likelihood.innovation(j) for j in range(len(likelihood.terms))])


def _smooth(likelihood: Likelihood, shapes: Mapping[int, Array]) -> Array:
    """Set the likelihood's PSDs to the rough ones, and return their inverses end to end."""
    terms = range(len(likelihood.terms))
    rough = [rough_psd(likelihood.innovation(j), shapes.get(j)) for j in terms]
    likelihood.rough_psds = rough
    likelihood.psds = [psd[band] for psd, band in zip(rough, likelihood.bands, strict=True)]
    return np.concatenate([np.r_[0, 1 / psd[1:]] for psd in rough])
