"""Direct draws from the noise models' priors, written from their definitions, to test chains by."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from semipsd.core.arrays import Array
from semipsd.core.spectra import Spectrum
from semipsd.sampler.bernstein.model import Bernstein
from semipsd.sampler.spline import continuum, lines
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
    narrow: dict[str, Any] = {
        "smoothing_shape": 4.0,
        "smoothing_rate": 0.01,
        "level_sd": 1.0,
        "slope_sd": 0.1,
    }
    return replace(Spline.of(spectrum, unit, np.array([0.2])), **narrow | changes)


def draw_prior(model: Any, rng: Generator) -> Array:
    return _bernstein(model, rng) if model.name == "bernstein" else _spline(model, rng)


def statistics(model: Any, draws: Array) -> dict[str, Array]:
    """Functions of (draw, parameter) that do not depend on the order of atoms or lines."""
    found, psd = model.traces(draws), model.psd(draws, 0, model.unit.size)
    found |= {"low PSD": psd[:, 1], "middle PSD": psd[:, psd.shape[1] // 2]}
    if model.name == "bernstein":
        shares = np.sort(draws[:, 1 : model.sticks + 2]) / found["tau"][:, None]
        return found | {"largest weight": shares[:, -1], "smallest weight": shares[:, 0]}
    log = np.log(psd.clip(1e-300, 1e300))  # the prior's heavy tails can overflow
    return found | {"highest PSD": log.max(axis=1) - np.median(log, axis=1)}


def _bernstein(model: Bernstein, rng: Generator) -> Array:
    """By stick-breaking, as in the paper."""
    chance = np.exp(model.log_degree_prior[1:])
    degree = 1 + rng.choice(model.k_max, p=chance / chance.sum())
    sticks = rng.beta(1, 1, model.sticks)
    left = np.cumprod(np.r_[1, 1 - sticks])
    weights = np.r_[left[-1], left[:-1] * sticks]
    tau = model.tau_scale / rng.gamma(model.tau_shape)
    return np.r_[degree, tau * weights, rng.random(weights.size)]


def _spline(model: Spline, rng: Generator) -> Array:
    precision = rng.gamma(model.smoothing_shape) / model.smoothing_rate
    bends = rng.standard_t(continuum.TAIL, model.size - 2) / np.sqrt(precision)
    slopes = np.cumsum(np.r_[rng.normal(0, model.slope_sd), bends])
    coefficients = np.cumsum(np.r_[rng.normal(0, model.level_sd), slopes])
    chance = lines.ODDS ** np.arange(model.most_lines + 1)
    count = rng.choice(chance.size, p=chance / chance.sum())
    table = np.zeros((model.most_lines, 4))
    table[:count, 0] = (
        rng.choice(model.unit.size, count, p=model.line_prior) + rng.random(count) - 0.5
    )
    table[:count, 1] = np.minimum(
        lines.LOWEST + rng.exponential(lines.HEIGHT_SCALE, count), lines.HIGHEST
    )
    table[:count, 2] = rng.uniform(lines.NARROWEST, model.widest, count)
    table[:count, 3] = rng.uniform(lines.SHORTEST, lines.LONGEST, count)
    return np.r_[count, precision, coefficients, table.ravel()]
