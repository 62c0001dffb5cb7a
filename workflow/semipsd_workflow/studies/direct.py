"""Direct draws from the models' priors, written from their definitions, to test chains by."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import linalg

from semipsd.components.coupling import prior as coupling
from semipsd.components.coupling.model import Regression
from semipsd.components.envelope import walk
from semipsd.components.transients.component import Transients
from semipsd.components.transients.prior import LEAST_SNR, WaveletPrior, allowed
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws, Ragged
from semipsd.core.spectra import Spectrum
from semipsd.likelihood.likelihood import Term
from semipsd.noise.bernstein.model import Bernstein
from semipsd.noise.spline import continuum, levels
from semipsd.noise.spline.chain import SplinePrior
from semipsd.noise.spline.model import Spline
from semipsd.select.spline import spline_for


def proper_model(name: str, n: int, **changes: Any) -> Any:
    """A model that does not depend on the data, with priors narrow enough to draw from."""
    spectrum = Spectrum(np.ones((n - 1) // 2, complex), 1, n, 1.0)
    baseline = np.ones(spectrum.bins.size)
    if name == "bernstein":
        return replace(
            Bernstein.of(spectrum, baseline, 50, "k2"),
            baseline=baseline,
            tau_shape=3.0,
            tau_scale=2.0,
            **changes,
        )
    model = spline_for(spectrum, baseline, np.array([0.2]))
    assert model.prior is not None
    narrow: dict[str, Any] = {
        "smoothing_shape": 4.0,
        "smoothing_rate": 0.01,
        "level_sd": 1.0,
        "slope_sd": 0.1,
        "onset": (4.0, 200.0),
        "extra_variance": 0.02
        * (np.arange(model.prior.extra_variance.size) // 3 == 2),  # as at a resonance
    }
    return replace(model, prior=SplinePrior(**vars(model.prior) | narrow | changes))


def draw_prior(model: Any, rng: Generator, count: int = 1) -> Draws:
    draw = _bernstein if model.name == "bernstein" else _spline
    return Draws.concatenate([draw(model, rng) for _ in range(count)])


def draw_regression(regression: Regression, rng: Generator) -> Draws:
    splines = []
    for _ in regression.sources:
        size = np.exp(rng.uniform(*np.log([coupling.LEAST_SIZE, coupling.MOST_SIZE])))
        longest = coupling.MOST_MEMORY * regression.size
        root = np.exp(-1 / np.exp(rng.uniform(*np.log([coupling.LEAST_MEMORY, longest]))))
        # The autoregression's correlation at lag k is root^k (1 + k (1 − root²) / (1 + root²)).
        lags = np.arange(regression.size)
        correlation = linalg.toeplitz(root**lags * (1 + lags * (1 - root**2) / (1 + root**2)))
        mixing = rng.chisquare(coupling.DEGREES_OF_FREEDOM, lags.size) / coupling.DEGREES_OF_FREEDOM
        shocks = complex_normal(rng, lags.size) / np.sqrt(mixing)
        splines.append(size * np.linalg.cholesky(correlation) @ shocks)
    sources = len(regression.line_shapes)
    lines = [complex_normal(rng, sources) * (rng.random() < p) for p in regression.probabilities]
    own = regression.fractions
    fractions = own.centres + own.scales * complex_normal(rng, own.scales.size)
    drawn = {"splines": splines, "lines": lines, "fractions": fractions}
    return Draws({name: np.array([values]) for name, values in drawn.items()})


def proper_transients(n: int, **changes: Any) -> Transients:
    """With a prior that does not depend on the data, and that often has several wavelets."""
    term = Term.of(Spectrum(np.ones((n - 1) // 2, complex), 1, n, 1.0))
    box = np.column_stack([[0, 1], np.log([n / 10, n / 2.2]), np.log([1, n / 64])])
    narrow: dict[str, Any] = {
        "box": box,
        "longest": 1 / 64,
        "cells": 4,
        "alpha": 0.4,
        "continuation": 0.5,
        "most": 7,
    }
    prior = WaveletPrior.of(term, n)._replace(**narrow | changes)
    return Transients((0,), prior, reference=np.ones((n - 1) // 2))


def draw_wavelets(transients: Transients, rng: Generator) -> Draws:
    """By rejection: a draw counts only if it has no wavelet that the prior rules out."""
    prior, n = transients.prior, transients.prior.samples
    while True:
        counts = rng.negative_binomial(prior.alpha, 1 - prior.continuation, prior.cells)
        cells = np.arange(prior.cells).repeat(counts)
        places = rng.uniform(prior.box[0], prior.box[1], (cells.size, 3))
        places[:, 0] = (cells + places[:, 0] + rng.random()) / prior.cells % 1
        if cells.size <= prior.most and all(allowed(prior, place) for place in places):
            break
    time, (frequency, quality), snr = (
        places[:, 0],
        np.exp(places[:, 1:].T),
        LEAST_SNR / rng.random(cells.size),
    )
    shapes = np.exp(
        -((quality[:, None] / 2 * (np.arange(1, (n + 1) // 2) / frequency[:, None] - 1)) ** 2)
    )
    amplitude = snr * complex_normal(rng, snr.size) / np.sqrt(2 * shapes**2 @ transients.reference)
    rows = {
        "time": time * n,
        "frequency": frequency / n,
        "quality": quality,
        "amplitude": amplitude,
    }
    return Draws({name: Ragged.of([row]) for name, row in rows.items()})


def wavelet_sums(draws: Draws, n: int) -> Array:
    """(draw, bin), from bin 1, at a sample rate of 1."""
    f, rows = (
        np.arange(1, (n + 1) // 2)[:, None] / n,
        (each.rows() for each in draws.variables.values()),
    )
    return np.array(
        [
            np.exp(-((q / 2 * (f / f0 - 1)) ** 2) - 2j * np.pi * f * t0) @ c
            for t0, f0, q, c in zip(*rows, strict=True)
        ]
    )


def wavelet_statistics(draws: Draws, n: int) -> dict[str, Array]:
    """Functions of the draws that do not depend on the order of the wavelets."""

    def each(name: str, reduce: Any) -> Array:
        return np.array([reduce(row) if row.size else 0 for row in draws[name].rows()])

    sums = wavelet_sums(draws, n)
    return {
        "wavelets": each("time", len),
        "span in time": each("time", np.ptp),
        "highest frequency": each("frequency", np.max),
        "highest quality": each("quality", np.max),
        "energy": np.sum(np.abs(sums) ** 2, axis=1),
        "waveform": sums[:, n // 4].real,
    }


def draw_levels(blocks: int, rng: Generator) -> Array:
    """An envelope's log levels."""
    scale = np.exp(rng.uniform(*np.log([walk.LEAST_DRIFT / np.sqrt(blocks), walk.LARGEST_SCALE])))
    levels = np.cumsum(np.r_[0, scale * rng.standard_t(walk.DEGREES_OF_FREEDOM, blocks - 1)])
    return levels - levels.mean() + rng.normal(0, walk.MEAN_DEVIATION)


def complex_normal(rng: Generator, size: int) -> Array:
    return rng.standard_normal(2 * size).view(complex) / np.sqrt(2)


def statistics(model: Any, draws: Draws) -> dict[str, Array]:
    """Functions of the draws that do not depend on the order of atoms."""
    found, psd = model.traces(draws), model.psd(draws, 0, model.baseline.size)
    found |= {"low PSD": psd[:, 1], "middle PSD": psd[:, psd.shape[1] // 2]}
    if model.name == "bernstein":
        shares = np.sort(draws["weights"]) / found["tau"][:, None]
        return found | {"largest weight": shares[:, -1], "smallest weight": shares[:, 0]}
    log = np.log(psd.clip(1e-300, 1e300))  # the prior's heavy tails can overflow
    return found | {
        "highest PSD": log.max(axis=1) - np.median(log, axis=1),
        "PSD at a listed line": psd[:, model.prior.listed.argmax() + 1],
        "onset": draws["onset"],
        "sharpest bend": np.abs(np.diff(draws["coefficients"], 2)).max(axis=1),
    }


def _bernstein(model: Bernstein, rng: Generator) -> Draws:
    """By stick-breaking, as in the paper."""
    chance = np.exp(model.log_degree_prior[1:])
    degree = 1 + rng.choice(model.k_max, p=chance / chance.sum())
    sticks = rng.beta(1, 1, model.sticks)
    left = np.cumprod(np.r_[1, 1 - sticks])
    weights = np.r_[left[-1], left[:-1] * sticks]
    tau = model.tau_scale / rng.gamma(model.tau_shape)
    return _one(degree=degree, weights=tau * weights, atoms=rng.random(weights.size))


def _spline(model: Spline, rng: Generator) -> Draws:
    prior, size = model.prior, continuum.spline_size(model.position)
    assert prior is not None
    precision = rng.gamma(prior.smoothing_shape) / prior.smoothing_rate
    bends = rng.standard_t(continuum.DEGREES_OF_FREEDOM, size - 2) * np.sqrt(
        1 / precision + prior.extra_variance[2:]
    )
    slopes = np.cumsum(np.r_[rng.normal(0, prior.slope_sd), bends])
    coefficients = np.cumsum(np.r_[rng.normal(0, prior.level_sd), slopes])
    onset, level, codes = rng.beta(*prior.onset), 0, []
    transitions = levels.transitions()
    for at, (listed, survival) in enumerate(zip(prior.listed, prior.survival, strict=True)):
        if level and rng.random() > survival:
            level = 0
        elif level or rng.random() < (listed or onset):
            level = rng.choice(levels.STATES, p=transitions[level])
        if level:
            codes.append(levels.CODE * at + levels.SPLIT * level + rng.integers(levels.SPLIT))
    smooth = _one(onset=onset, precision=precision, coefficients=coefficients)
    return Draws(smooth.variables | {"gains": Ragged.of([np.array(codes, np.int32)])})


def _one(**variables: Any) -> Draws:
    return Draws({name: np.array([value]) for name, value in variables.items()})
