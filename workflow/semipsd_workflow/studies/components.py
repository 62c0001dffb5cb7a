"""Simulation-based calibration of the envelope and of tones, alone and beside other components."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from semipsd.components.component import Component
from semipsd.components.envelope.component import Envelope
from semipsd.components.missing.component import MissingSamples
from semipsd.components.tones.component import Sinusoid, Tones
from semipsd.components.trend import Trend
from semipsd.core.arrays import Array
from semipsd.core.draws import Draws
from semipsd.core.seeds import stream
from semipsd.core.settings import Schedule
from semipsd.likelihood.likelihood import Likelihood
from semipsd.likelihood.modulation import Modulation
from semipsd.mcmc.driver import Sampler
from semipsd.select.envelope.search import MOST_DIP
from semipsd.select.pilot import WIDE, run_pilot, running_mean
from semipsd_workflow.studies.common import Rows
from semipsd_workflow.studies.direct import (
    complex_normal,
    draw_levels,
    draw_prior,
    draw_wavelets,
    proper_model,
    proper_transients,
    wavelet_statistics,
    wavelet_sums,
)
from semipsd_workflow.studies.ranks import DRAWS, N, ranked, rows_of, term_of
from semipsd_workflow.studies.ranks import checks as checks
from semipsd_workflow.studies.ranks import draw as draw

BLOCK, RANGES = 15, (3, 100)  # samples, and the least and most that changing blocks differ by
WHITENER = np.fft.rfft([1, -0.4], N)  # any filter will do, as long as the data share it
TIME = np.arange(N) - (N - 1) / 2
# The tones are loud, so that their flat priors are as good as any. And they are close, as is hard.
FREQUENCIES, AMPLITUDE, SLOPE = np.array([50, 53]) / N, 2.0, 0.5
CASES: dict[str, dict[str, Any]] = {
    "envelope": {"envelope": True},
    "tones": {"tones": True},
    "envelope, tones, trend and gaps": {"envelope": True, "tones": True, "rest": True},
    "control: a level that is late": {"envelope": True, "delay": BLOCK // 2},
    "control: tones that wander": {"tones": True, "wander": 1.0},
}
WAVELET_CASES: dict[str, dict[str, Any]] = {  # the changes to the true prior
    "wavelets beside an envelope": {},
    "control: more wavelets beside an envelope": {"alpha": 6.0},
}
PRIOR_LEVEL = Modulation(WHITENER, np.linspace(0.8, 1.25, N))  # It stands for the pilot's.
# That level cannot follow the truth. So the wavelets' noise changes less, for the chain to mix.
MILD_RANGES = (2, 5)


def trial(index: int, seed: int) -> Rows:
    found = {case: ranks(seed, **options) for case, options in CASES.items()}
    found |= {case: wavelet_ranks(seed, **truth) for case, truth in WAVELET_CASES.items()}
    return rows_of(found)


def ranks(
    seed: int,
    envelope: bool = False,
    tones: bool = False,
    rest: bool = False,
    wander: float = 0.0,
    delay: int = 0,
) -> dict[str, int]:
    """The controls' tones `wander` by so many bins, or their noise has a `delay` in samples."""
    rng, model = stream(seed, "components"), proper_model("spline", N)
    model = replace(model, baseline=np.abs(WHITENER[1:]) ** -2)
    x, noise, log_level = _noise(model, envelope, rng)
    x = np.roll(x, delay)
    frequency = FREQUENCIES + rng.uniform(-0.5, 0.5, 2) / N
    amplitude = AMPLITUDE * x.std() * np.exp(2j * np.pi * rng.random(2))
    cycles = np.outer(TIME, frequency) + wander * (TIME[:, None] / N) ** 2
    slope, curve = SLOPE * x.std() * rest, TIME[None] / N
    x += tones * (np.exp(2j * np.pi * cycles) @ amplitude).real + slope * curve[0]

    likelihood = Likelihood([term_of(np.fft.rfft(x)[1:], rng, "drawn" if rest else "")])
    parts: dict[str, Component] = {}
    if rest:
        parts |= {
            "gaps": MissingSamples(likelihood, (0,)),
            "trend": Trend((0,), curve, np.zeros(1), sweeps=1),
        }
    if tones:
        found = [Sinusoid(0, *pair) for pair in zip(frequency, amplitude, strict=True)]
        parts["tones"] = own = Tones(likelihood, (0,), found)
        own.centres = FREQUENCIES
    run_pilot(likelihood, [*parts.values()], pilot := stream(0, "pilot"))
    if envelope:
        parts["envelope"] = _envelope(likelihood)
        run_pilot(likelihood, [*parts.values()], pilot)
    burn_in, thin = (2000, 200) if envelope and not delay else (600, 50)
    schedule = Schedule(burn_in + DRAWS * thin, burn_in, thin, 1, seed)
    samples = Sampler(likelihood, [model], [*parts.values()]).run(schedule)

    drawn: dict[str, Any] = {"log_level": np.zeros((DRAWS, 1))}
    for part in parts.values():
        drawn |= samples.draws[part].variables
    truth = {"log_level": log_level, "frequency": frequency, "amplitude": amplitude}
    true = {
        name: np.array([values]) for name, values in (truth | {"coefficients": [slope]}).items()
    }
    return ranked(_statistics(model, samples.noise[0], drawn), _statistics(model, noise, true), rng)


def wavelet_ranks(seed: int, thin: int = 1200, **truth: Any) -> dict[str, int]:
    """The control's chain is short, to save time.

    The level and a wavelet trade a burst slowly. At a quarter of this thinning, 200 trials show the
    draws' correlation as too many extreme ranks.
    """
    rng = stream(seed, "wavelets beside an envelope")
    model = replace(proper_model("spline", N), baseline=np.abs(WHITENER[1:]) ** -2)
    fixed = replace(proper_transients(N), level=PRIOR_LEVEL)
    drawn = []

    def glitches() -> Array:
        wavelets = draw_wavelets(proper_transients(N, **truth), rng)
        drawn.append(wavelets)
        return np.fft.irfft(PRIOR_LEVEL.inverse().apply(np.r_[0, wavelet_sums(wavelets, N)[0]]), N)

    x, noise, log_level = _noise(model, True, rng, glitches, MILD_RANGES)
    likelihood = Likelihood([term_of(np.fft.rfft(x)[1:], rng)])
    tuned = proper_transients(N)
    run_pilot(likelihood, [tuned], pilot := stream(0, "pilot"))
    envelope = _envelope(likelihood)
    run_pilot(likelihood, [tuned, envelope], pilot)
    transients = replace(tuned, prior=fixed.prior, reference=fixed.reference, level=fixed.level)
    burn_in, thin = (600, 40) if truth else (3000, thin)
    schedule = Schedule(burn_in + DRAWS * thin, burn_in, thin, 1, seed)
    samples = Sampler(likelihood, [model], [transients, envelope]).run(schedule)

    found = _statistics(model, samples.noise[0], samples.draws[envelope].variables)
    found |= wavelet_statistics(samples.draws[transients], N)
    true = _statistics(model, noise, {"log_level": log_level[None]})
    return ranked(found, true | wavelet_statistics(drawn[-1], N), rng)


def _noise(
    model: Any,
    changing: bool,
    rng: Generator,
    more: Callable[[], Array] = lambda: np.zeros(N),
    ranges: tuple[float, float] = RANGES,
) -> tuple[Array, Draws, Array]:
    """Return noise plus `more`, with its parameters and log levels. A fit would divide it.

    Choosing data by their own properties changes no posterior.
    """
    while True:
        noise, log_level = draw_prior(model, rng), draw_levels(N // BLOCK, rng) * changing
        psd = model.psd(noise, 0, N // 2)[0].clip(1e-30, 1e30)  # the heavy tails can overflow
        mean = rng.standard_normal() / np.abs(WHITENER[0])  # as `Likelihood.weights` weights it
        white = np.fft.irfft(WHITENER * np.r_[mean, np.sqrt(psd) * complex_normal(rng, N // 2)], N)
        innovations = white * np.exp(log_level.clip(-30, 30)).repeat(BLOCK)
        innovations += np.fft.irfft(WHITENER * np.fft.rfft(more()), N)
        sizes = innovations.reshape(-1, BLOCK).std(axis=1)
        smooth = running_mean(np.fft.rfft(innovations / sizes.repeat(BLOCK)), WIDE)
        in_range = ranges[0] * changing < sizes.max() / sizes.min() < ranges[1]
        if in_range and smooth.mean() < MOST_DIP * smooth.min():
            return np.fft.irfft(np.fft.rfft(innovations) / WHITENER, N), noise, log_level


def _envelope(likelihood: Likelihood) -> Envelope:
    """It starts from each block's own size."""
    innovations = np.fft.irfft(WHITENER * likelihood.residuals[0], N)
    logs = np.log(innovations.reshape(-1, BLOCK).std(axis=1))
    envelope = Envelope((0,), BLOCK, np.ones(N), logs - logs.mean(), 0.2)
    likelihood.modulate(0, Modulation(WHITENER, envelope.at_samples(envelope.log_level)))
    return envelope


def _statistics(model: Any, noise: Draws, others: dict[str, Array]) -> dict[str, Array]:
    """Those that a user is shown: the PSD is the average over time."""
    log_level = others["log_level"].astype(float)
    mean_square = np.exp(2 * log_level).mean(axis=1)
    psd = model.psd(noise, 0, N // 2) * mean_square[:, None]
    found = {"low PSD": psd[:, 1], "PSD at the tones": psd[:, 50], "variance": psd.sum(axis=1)}
    found["highest PSD"] = np.max(psd / model.baseline, axis=1) / psd.sum(axis=1)
    if log_level.shape[1] > 1:
        found["first level"] = np.exp(2 * log_level[:, 0]) / mean_square
        found["a step"] = log_level[:, 9] - log_level[:, 8]
        found["roughness"] = np.median(np.abs(np.diff(log_level)), axis=1)
    if "frequency" in others:
        found["frequency"], found["amplitude"] = (
            others["frequency"][:, 0],
            abs(others["amplitude"][:, 1]),
        )
        found["phase"] = others["amplitude"][:, 0].imag
    if "coefficients" in others:
        found["slope"] = others["coefficients"][:, 0]
    return found
