"""Simulation-based calibration of a function's parameters, its arrival and its amplitudes.

The function is a ringdown, in two detectors whose noise is white and known.
"""

import numpy as np
from numpy.random import Generator
from scipy import stats

from semipsd.components.signal.coefficients import CoefficientPrior
from semipsd.components.signal.function.component import FunctionSignal
from semipsd.components.signal.function.family import FunctionBasis
from semipsd.components.signal.grid import CoarseGrid
from semipsd.core.arrays import Array
from semipsd.core.function import Priors
from semipsd.core.seeds import stream
from semipsd.likelihood.likelihood import Likelihood
from semipsd_workflow.studies.common import Rows
from semipsd_workflow.studies.direct import complex_normal
from semipsd_workflow.studies.ranks import DRAWS, N, ranked, rows_of, successive_draws, term_of
from semipsd_workflow.studies.ranks import checks as checks
from semipsd_workflow.studies.ranks import draw as draw

FREQUENCY = np.arange(1, (N + 1) // 2) / N
PRIORS = {"frequency": stats.uniform(0.1, 0.3), "decay": stats.loguniform(4, 20)}
RESPONSES = np.array([[1.0, 0], [-0.6, 0]])
WINDOW = 10.0
SNRS = np.array([5.0, 12.0])  # the typical ones, which are equally likely
BURN_IN = 40
THIN = 4


def trial(index: int, seed: int) -> Rows:
    cases = {"a ringdown": (1.0, THIN), "control: four times the noise's power": (4.0, 1)}
    return rows_of({case: ranks(seed, *options) for case, options in cases.items()})


def columns(values: Array) -> Array:
    """Return the transform of a ringdown in two phases, which has a Lorentzian's shape."""
    frequency, decay = values
    return np.outer([1, 1j], 1 / (1 / decay + 2j * np.pi * (FREQUENCY - frequency)))


def family_of(likelihood: Likelihood, rng: Generator) -> FunctionBasis:
    grids = [CoarseGrid(term.spectrum) for term in likelihood.terms]

    def in_terms(values: Array) -> list[Array]:
        return [columns(values)[None]] * len(grids)

    return FunctionBasis(in_terms, Priors(PRIORS), grids, RESPONSES, WINDOW, WINDOW, rng)


def observed(signal: Array, rng: Generator, power: float = 1.0) -> Likelihood:
    rows = (row + np.sqrt(power) * complex_normal(rng, row.size) for row in signal)
    likelihood = Likelihood([term_of(row, rng) for row in rows])
    likelihood.psds = [np.ones(FREQUENCY.size)] * len(signal)
    return likelihood


def design(values: Array, shift: float) -> Array:
    """Return the columns as (column, detector, bin), with a total squared SNR of 1."""
    seen = columns(values)[:, None] * RESPONSES[:, :1] * np.exp(-2j * np.pi * FREQUENCY * shift)
    return seen / np.sqrt(2) / np.linalg.norm(seen)


def ranks(seed: int, power: float, thin: int) -> dict[str, int]:
    rng = stream(seed, "function")
    values = np.array([prior.rvs(random_state=rng) for prior in PRIORS.values()])
    shift = rng.uniform(-WINDOW, WINDOW)
    amplitudes = rng.choice(SNRS) * rng.standard_normal(2)
    likelihood = observed(np.tensordot(amplitudes, design(values, shift), 1), rng, power)

    prior = CoefficientPrior(0, SNRS**2)
    signal = FunctionSignal(family_of(likelihood, rng), prior)
    signal.pilot(likelihood, rng)
    signal.prior = prior  # It must not be the pilot's.
    signal = signal.start(likelihood, rng)
    successive_draws(signal, likelihood, rng, BURN_IN)
    signal.tune(likelihood)
    draws = successive_draws(signal, likelihood, rng, DRAWS * thin).take(slice(None, None, thin))
    found = [*draws["parameters"].T, draws["shift"], draws["snr"]]
    truth = np.r_[values, shift, np.linalg.norm(amplitudes) / np.sqrt(2)]
    names = [*PRIORS, "arrival", "snr"]
    return ranked(dict(zip(names, found, strict=True)), dict(zip(names, truth, strict=True)), rng)
