"""Source parameters, by regression of a catalogue's parameters on its PC coefficients.

Coefficients are whitened by the noise and scaled to unit length, which removes the unknown
distance and makes the noise equal in all directions. A ridge penalty is then the exact remedy
for noisy regressors. The regression's own error comes from leaving out one waveform at a time.
"""

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.basis import Basis


def infer_parameters(
    basis: Basis, gram: Array, coefficients: Array, rng: np.random.Generator
) -> dict[str, Array]:
    if basis.members is None or not basis.parameters:
        return {}
    whiten = np.linalg.cholesky(gram)
    members = _unit(basis.members @ whiten)
    draws = _unit(coefficients @ whiten)
    noise = float(draws.var(axis=(0, 1)).mean())
    inferred = {}
    for name, values in basis.parameters.items():
        known = np.isfinite(values)
        x = members[known]
        y = values[known]
        slope, errors = _ridge(x - x.mean(axis=0), y - y.mean(), noise)
        predicted = y.mean() + (draws - x.mean(axis=0)) @ slope
        inferred[name] = predicted + rng.choice(errors, predicted.shape)
    return inferred


def _unit(rows: Array) -> Array:
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def _ridge(x: Array, y: Array, noise: float) -> tuple[Array, Array]:
    """The slope and the leave-one-out errors, under the penalty that predicts best."""
    u, s, vt = np.linalg.svd(x, full_matrices=False)
    fits = []
    for penalty in len(y) * np.geomspace(noise, max(1.0, noise), 20):
        kept = s**2 / (s**2 + penalty)
        slope = (s / (s**2 + penalty) * (y @ u)) @ vt
        errors = (y - x @ slope) / (1 - u**2 @ kept - 1 / len(y))
        fits.append((np.mean(errors**2) + noise * slope @ slope, slope, errors))
    _, slope, errors = min(fits, key=lambda fit: fit[0])
    return slope, errors
