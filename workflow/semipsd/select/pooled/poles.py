"""The poles of a pooled transfer function, which its regression has only as detail at each bin.

With F the Cholesky factor of the mean X Xᴴ, a channel k and the first one have

    F_k0 = T F_00 + e,    e ~ CN(0, S / K)

for K epochs and a residual PSD of S. That is one more regression of a spectrum on another.
"""

import numpy as np
from scipy import linalg

from semipsd.components.coupling.fractions import Fractions
from semipsd.core.arrays import Array
from semipsd.core.seeds import stream
from semipsd.core.spectra import squared_modulus
from semipsd.posterior.noise import NoisePosterior
from semipsd.select.channels.least_squares import ERROR_RIDGE, Problem, cholesky
from semipsd.select.channels.pursuit import search
from semipsd.select.channels.rationals import grid_of

DRAWS = 2000
HANN_SHARE = 18 / 35  # of the bins that Hann's window leaves independent
BLURRED = 2.0  # bins of half-width
FLANKS = (3, 8)  # half-widths from a pole, between which its scatter adds little to the residual


def pooled_poles(source: NoisePosterior, channel: NoisePosterior) -> tuple[Fractions, Array]:
    """Return the rational function from the first channel, and its poles as (draw, pole)."""
    assert source.pooling and channel.pooling
    spectrum = source.spectrum
    drive = source.pooling.factor[0, spectrum.band]
    response, *rest = channel.pooling.factor[:, spectrum.band]
    unit = np.abs(response).max() / np.abs(drive).max()
    counts = np.full(drive.size, HANN_SHARE if spectrum.taper else 1.0)
    grid = grid_of(spectrum)
    fit = search(Problem(grid, unit * drive[None], response, counts, np.empty(0, int)))
    fractions = fit.linearised(grid)
    if not fractions.poles.size:
        return fractions, np.empty((DRAWS, 0), complex)

    rng = stream(source.schedule.seed, "poles")
    factor = cholesky(fractions.shapes * fit.problem.sources * fit.root, ERROR_RIDGE)
    normals = rng.standard_normal((len(factor), 2 * DRAWS)).view(complex) / np.sqrt(2)
    errors = linalg.solve_triangular(factor, normals, trans="C", lower=True).T
    poles = fractions.pole_draws(fractions.centres + errors)

    # The mean of the epochs' poles has Student's distribution.
    epochs = source.pooling.epochs
    left = squared_modulus(np.array(rest)).sum(axis=0) / squared_modulus(unit * drive)
    scatter = _scatter(fractions, left, spectrum.bins / spectrum.n)
    student = rng.standard_t(epochs - 1, (DRAWS, 2 * scatter.size)).view(complex)
    # A window blurs a sharp peak alike in every epoch, so there the scatter is a bias.
    is_blurred = bool(spectrum.taper) & (fractions.poles.imag * spectrum.n < BLURRED)
    return fractions, poles + student * scatter / np.where(is_blurred, 1, np.sqrt(epochs - 1))


def _scatter(fractions: Fractions, left: Array, frequency: Array) -> Array:
    """Return how far each pole may differ between the epochs, in cycles a sample.

    `left` is the variance of the epochs' own transfer functions. A pole that moves by δ half-widths
    changes its term a g by about a δ g², so the excess at its peak bounds δ. Its place or its
    width could have all of that.
    """
    found = []
    for pole, (own, _) in zip(fractions.poles, fractions.indices, strict=True):
        distance = np.abs(frequency - pole.real) / max(pole.imag, frequency[1] - frequency[0])
        core = distance <= max(1, distance.min())
        flanks = left[(distance > FLANKS[0]) & (distance < FLANKS[1])]
        excess = max(left[core].mean() - (np.median(flanks) if flanks.size else 0), 0)
        change = squared_modulus(fractions.centres[own] * fractions.shapes[own, core] ** 2).mean()
        found.append(pole.imag * np.sqrt(excess / change))
    return np.array(found)
