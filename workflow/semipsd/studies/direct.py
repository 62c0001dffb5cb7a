"""Direct draws from the models' priors, written from their definitions, to test chains by."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import linalg

from semipsd.core.arrays import Array
from semipsd.core.rows import Rows
from semipsd.core.spectra import Spectrum
from semipsd.sampler.bernstein.model import Bernstein
from semipsd.sampler.coupling import prior as coupling
from semipsd.sampler.coupling.model import Regression
from semipsd.sampler.spline import continuum, levels
from semipsd.sampler.spline.chain import Prior
from semipsd.sampler.spline.model import Spline


def proper_model(name: str, n: int, **changes: Any) -> Any:
    """A model that does not depend on the data, with priors narrow enough to draw from."""
    spectrum = Spectrum(np.ones((n - 1) // 2, complex), 1, n, 1.0)
    unit = np.ones(spectrum.bins.size)
    if name == "bernstein":
        return replace(
            Bernstein.of(spectrum, unit, 50, "k2"),
            unit=unit,
            tau_shape=3.0,
            tau_scale=2.0,
            **changes,
        )
    model = Spline.of(spectrum, unit, np.array([0.2]))
    assert model.prior is not None
    narrow: dict[str, Any] = {
        "smoothing_shape": 4.0,
        "smoothing_rate": 0.01,
        "level_sd": 1.0,
        "slope_sd": 0.1,
        "leave": (4.0, 200.0),
        "leeway": 0.02 * (np.arange(model.prior.leeway.size) // 3 == 2),  # as at a resonance
    }
    return replace(model, prior=Prior(**vars(model.prior) | narrow | changes))


def draw_prior(model: Any, rng: Generator, count: int = 1) -> Rows:
    draw = _bernstein if model.name == "bernstein" else _spline
    return Rows.joined([draw(model, rng) for _ in range(count)])


def draw_regression(regression: Regression, rng: Generator) -> Array:
    parts = []
    for _ in regression.sources:
        size = np.exp(rng.uniform(*np.log([coupling.LEAST_SIZE, coupling.MOST_SIZE])))
        size = coupling.NOTHING if rng.random() < coupling.ABSENT else size
        longest = coupling.MOST_MEMORY * regression.size
        root = np.exp(-1 / np.exp(rng.uniform(*np.log([coupling.LEAST_MEMORY, longest]))))
        # The autoregression's correlation at lag k is root^k (1 + k (1 − root²) / (1 + root²)).
        lags = np.arange(regression.size)
        correlation = linalg.toeplitz(root**lags * (1 + lags * (1 - root**2) / (1 + root**2)))
        firmness = rng.chisquare(coupling.TAIL, lags.size) / coupling.TAIL
        shocks = complex_normal(rng, lags.size) / np.sqrt(firmness)
        parts.append(size * np.linalg.cholesky(correlation) @ shocks)
    for chance in regression.chances:
        parts.append(complex_normal(rng, len(regression.line_shapes)) * (rng.random() < chance))
    return np.concatenate(parts)


def complex_normal(rng: Generator, size: int) -> Array:
    return rng.standard_normal(2 * size).view(complex) / np.sqrt(2)


def statistics(model: Any, draws: Rows) -> dict[str, Array]:
    """Functions of the draws that do not depend on the order of atoms."""
    found, psd = model.traces(draws), model.psd(draws, 0, model.unit.size)
    found |= {"low PSD": psd[:, 1], "middle PSD": psd[:, psd.shape[1] // 2]}
    if model.name == "bernstein":
        shares = np.sort(draws.values[:, 1 : model.sticks + 2]) / found["tau"][:, None]
        return found | {"largest weight": shares[:, -1], "smallest weight": shares[:, 0]}
    log = np.log(psd.clip(1e-300, 1e300))  # the prior's heavy tails can overflow
    return found | {
        "highest PSD": log.max(axis=1) - np.median(log, axis=1),
        "PSD at a listed line": psd[:, model.prior.listed.argmax() + 1],
        "chance to leave": draws.values[:, 0],
        "sharpest bend": np.abs(np.diff(draws.values[:, 2:], 2)).max(axis=1),
    }


def _bernstein(model: Bernstein, rng: Generator) -> Rows:
    """By stick-breaking, as in the paper."""
    chance = np.exp(model.log_degree_prior[1:])
    degree = 1 + rng.choice(model.k_max, p=chance / chance.sum())
    sticks = rng.beta(1, 1, model.sticks)
    left = np.cumprod(np.r_[1, 1 - sticks])
    weights = np.r_[left[-1], left[:-1] * sticks]
    tau = model.tau_scale / rng.gamma(model.tau_shape)
    return Rows.of(np.r_[degree, tau * weights, rng.random(weights.size)][None])


def _spline(model: Spline, rng: Generator) -> Rows:
    prior, size = model.prior, int(model.position[-1]) + 4
    assert prior is not None
    precision = rng.gamma(prior.smoothing_shape) / prior.smoothing_rate
    bends = rng.standard_t(continuum.TAIL, size - 2) * np.sqrt(1 / precision + prior.leeway[2:])
    slopes = np.cumsum(np.r_[rng.normal(0, prior.slope_sd), bends])
    coefficients = np.cumsum(np.r_[rng.normal(0, prior.level_sd), slopes])
    leave, level, marks = rng.beta(*prior.leave), 0, []
    transitions = levels.transitions(prior.listed.size)
    for at, listed in enumerate(prior.listed):
        if level or rng.random() < (listed or leave):
            level = rng.choice(levels.COUNT, p=transitions[level])
        if level:
            marks.append(levels.MARK * at + levels.SHADED * level + rng.integers(levels.SHADED))
    return Rows.of(np.r_[leave, precision, coefficients][None], [np.array(marks, np.int32)])
