"""The search of a function's parameters, its proposals, and its evidence against quadrature."""

from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from semipsd.components.signal.coefficients import CoefficientPrior
from semipsd.components.signal.function.cloud import Cloud, is_inside
from semipsd.components.signal.function.search import search
from semipsd.core.seeds import stream
from semipsd_workflow.studies import functions
from semipsd_workflow.studies.functions import FREQUENCY, PRIORS, SNRS, WINDOW


def test_a_clouds_density_is_that_of_its_draws(rng):
    cloud = Cloud(rng.normal([0.3, 0.9], [0.02, 0.1], (60, 2)), 0.2)
    points = cloud.draw(40_000, rng)
    weights = is_inside(points) * np.exp(-cloud.log_density(points))
    assert weights.mean() == pytest.approx(1, abs=0.03)  # the cube's volume
    assert np.mean(weights * points[:, 0]) == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("size", [1, 3, 12])
def test_it_finds_two_needles_in_proportion(size):
    """In twelve dimensions they fill less than a millionth of a billionth of the prior."""
    modes = [stats.multivariate_normal(np.full(size, at), 0.01**2) for at in (0.3, 0.6)]

    def log_likelihoods(points):
        logs = [np.reshape(mode.logpdf(points), -1) for mode in modes]
        return np.logaddexp(logs[0] + np.log(0.25), logs[1] + np.log(0.75))

    found = [search(log_likelihoods, size, None, stream(seed)) for seed in range(4)]
    assert np.mean([each.log_evidence for each in found]) == pytest.approx(0, abs=0.5)
    shares = [np.mean(each.particles[:, 0] > 0.45) for each in found]
    assert np.mean(shares) == pytest.approx(0.75, abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("snr", [0, 9])
def test_the_evidence_equals_that_of_quadrature(snr):
    rng = stream(5)
    likelihood = functions.observed(snr * np.sqrt(2) * functions.design([0.2, 8], 3.0)[0], rng)
    data = np.concatenate([likelihood.noise(j) for j in range(2)])
    weights = np.full(data.size, 2.0)

    # The two phases are orthogonal, and each has half of the squared SNR.
    phases = np.exp(2j * np.pi * np.outer(FREQUENCY, np.linspace(-WINDOW, WINDOW, 80)))
    grids = (
        p.ppf((np.arange(n) + 0.5) / n) for p, n in zip(PRIORS.values(), (200, 12), strict=True)
    )
    products = (
        functions.design(each, 0)[0].conj() * data.reshape(2, -1) for each in product(*grids)
    )
    squares = np.abs(2 * np.array([each.sum(axis=0) for each in products]) @ phases) ** 2
    logs = np.array([squares / (2 / s**2 + 1) - np.log1p(s**2 / 2) for s in SNRS])
    direct = logsumexp(logs) - np.log(logs.size)

    family = functions.family_of(likelihood, rng).scaled_for(weights)
    prior = CoefficientPrior(0, SNRS**2)
    blind = family.population(data, weights, prior, rng)
    guided = family.knowing(blind.particles).evidence(data, weights, prior)
    assert blind.log_evidence == pytest.approx(direct, abs=0.6)
    assert guided == pytest.approx(direct, abs=0.3)
    assert (
        logsumexp(logs, axis=(0, 2)).max() - np.log(160) > direct + 1
    )  # the control: the best fit
