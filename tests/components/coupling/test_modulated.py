"""The coupling's sweep under an envelope, against prior draws weighted by the exact likelihood."""

import numpy as np
import pytest

from dense import SAMPLES, coupled_channels
from semipsd.components.coupling import modulated
from semipsd.components.coupling.component import Coupling
from semipsd.components.coupling.fractions import Fractions
from semipsd.components.coupling.model import Regression
from semipsd.core.draws import Draws
from semipsd.core.seeds import stream
from semipsd.core.spectra import squared_modulus
from semipsd_workflow.studies.direct import draw_regression
from semipsd_workflow.studies.ranks import successive_draws

BINS = SAMPLES // 2
ONES = np.ones((1, BINS))
FRACTIONS = Fractions(
    np.zeros(1, int), ONES + 0j, np.array([0.1j]), np.array([0.2]), np.empty(0), np.empty((0, 2))
)
REGRESSION = Regression(
    np.linspace(0, 1.9, BINS),
    5,
    np.zeros(1, int),
    ONES / 10 + 0j,
    ONES / 2,
    np.array([[6, 9]]),
    np.array([0.5]),
    FRACTIONS,
)


def statistics(draws):
    transfer = REGRESSION.transfer(draws, 0, BINS)[0]
    parts = transfer[:, [1, 7, 15]].copy(order="C").view(float)
    return np.column_stack([parts, parts**2, draws["lines"][:, 0, 0] != 0])


@pytest.mark.slow
def test_the_exact_likelihood_mends_a_wrong_gram_matrix(monkeypatch):
    rng = stream(1)
    likelihood, _, _ = coupled_channels(rng, (0, 1))
    prior = Draws.concatenate([draw_regression(REGRESSION, rng) for _ in range(12_000)])
    explained = np.pad(REGRESSION.transfer(prior, 0, BINS)[0], [(0, 0), (1, 0)])
    left = likelihood.steadied(1, likelihood.residuals[1] - explained * likelihood.residuals[0])
    logs = -squared_modulus(left) @ (likelihood.weights(1) * np.r_[0.5, np.ones(BINS)])
    odds = np.exp(logs - logs.max())
    values = statistics(prior)
    mean = np.average(values, 0, odds)
    size = np.sqrt(np.average((values - mean) ** 2, 0, odds))

    def worst_error():
        own = likelihood.copy()
        chain = Coupling(1, [0], REGRESSION).start(own, rng)
        chain.modulated.gram /= 2.5
        found = statistics(successive_draws(chain, own, rng, 4000))
        return np.abs((found.mean(axis=0) - mean) / size).max()

    assert worst_error() < 0.2
    monkeypatch.setattr(modulated, "accept", lambda rng, log_ratio: True)
    assert worst_error() > 0.4
