"""A basis of unknown direction: its kernel against dense algebra, and its evidence."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logsumexp

from semipsd.components.signal.basis import FourierBasis
from semipsd.components.signal.coefficients import CoefficientPrior
from semipsd.components.signal.directions import PLACE, SHIFT, Antennas, respond, roam
from semipsd.components.signal.grid import CoarseGrid
from semipsd.components.signal.sky_basis import SkyBasis
from semipsd.core.seeds import stream
from semipsd.core.spectra import Spectrum
from semipsd_workflow.studies.direct import complex_normal
from semipsd_workflow.studies.sky import NETWORK, POSITIONS, antenna_factors

FREQUENCY = np.arange(1, 32) / 64
BUMP = np.exp(-(((FREQUENCY - 0.2) / 0.1) ** 2)) / 4
VECTORS = np.array([[BUMP, 5j * FREQUENCY * BUMP], [0.7j * BUMP, 3 * FREQUENCY * BUMP]])
WEIGHTS = 2 * np.outer([1, 0.5, 2], 1 + FREQUENCY)
PRIOR = CoefficientPrior(0, np.array([4.0, 30.0]))
WINDOW = 4.0
STATE = np.array([0.6, 0, 0.8, 0.4, 1.3, 1])


def sky_basis(seed=0):
    grids = [CoarseGrid(Spectrum(BUMP + 0j, 1, 64, 1.0))] * 3
    polarised = FourierBasis(grids, [np.vstack(VECTORS)] * 3, WINDOW + 2)
    antennas = Antennas(POSITIONS, NETWORK.tensors, np.array([np.eye(2)] * 3))
    return SkyBasis(polarised, antennas, WINDOW, stream(seed)).scaled_for(WEIGHTS.ravel())


def design(state):
    """The vectors in all the detectors, as (vector, detector, bin)."""
    vectors = np.einsum("pd,pkf->kdf", antenna_factors(NETWORK.tensors, state), VECTORS)
    size = np.sum(WEIGHTS * np.abs(vectors) ** 2) / np.sum(
        WEIGHTS[:, None, None] * abs(VECTORS) ** 2
    )
    lags = state[SHIFT] - POSITIONS @ state[:3]
    return vectors / np.sqrt(size) * np.exp(-2j * np.pi * np.outer(lags, FREQUENCY))


def log_marginal(state, data):
    white = (design(state) * np.sqrt(WEIGHTS * PRIOR.variances[int(state[PLACE])])).reshape(2, -1)
    precision = np.eye(2) + (white.conj() @ white.T).real
    score = (white.conj() @ (data * np.sqrt(WEIGHTS)).ravel()).real
    return (score @ np.linalg.solve(precision, score) - np.linalg.slogdet(precision)[1]) / 2


def observed(size, rng):
    noise = complex_normal(rng, WEIGHTS.size).reshape(3, -1) * np.sqrt(2 / WEIGHTS)
    return noise + size * design(STATE)[0]


def any_states(count, rng):
    directions = stats.uniform_direction(3).rvs(count, random_state=rng)
    rest = rng.uniform([0, -WINDOW], [np.pi, WINDOW], (count, 2))
    return np.c_[directions, rest, rng.integers(2, size=count)]


def test_the_kernel_and_its_twin(rng):
    data = observed(6, rng)
    basis = sky_basis()
    tables = basis.tables(data.ravel(), WEIGHTS.ravel() / 3, PRIOR)
    before = any_states(9, rng)
    states, (marginals, _) = roam(basis.antennas, tables, before, 3.0, 0.3, 40, rng)
    assert not np.allclose(states, before)
    assert_allclose(marginals, [log_marginal(each, data) for each in states], atol=0.01)
    seen = basis.seen_from(STATE).waveform(np.array([1.0, 0]), STATE[SHIFT])
    assert_allclose(seen, design(STATE)[0].ravel(), atol=1e-12)
    assert_allclose(respond(basis.antennas, STATE)[:, 2], -POSITIONS @ STATE[:3])


def test_without_a_likelihood_the_moves_keep_the_prior(rng):
    """The jumps still go by the data, so their Hastings ratio matters."""
    basis = sky_basis()
    tables = basis.tables(observed(9, rng).ravel(), WEIGHTS.ravel(), PRIOR)

    def least_p_value(power):
        start = np.tile(STATE, (1500, 1))
        states, _ = roam(basis.antennas, tables, start, 0.0, power, 500, rng)
        shares = np.c_[(states[:, :3] + 1) / 2, states[:, 3] / np.pi, states[:, SHIFT] / 8 + 0.5]
        return min(stats.kstest(each, "uniform").pvalue for each in shares.T)

    assert (
        least_p_value(1.0) > 1e-3 > 1e-6 > least_p_value(0.0)
    )  # the control has the jumps' density


@pytest.mark.slow
@pytest.mark.parametrize("size", [0, 4])
def test_the_evidence_is_the_mean_over_the_prior(size):
    rng = stream(3)
    data = observed(size, rng)
    direct = logsumexp([log_marginal(each, data) for each in any_states(12_000, rng)]) - np.log(
        12_000
    )
    found = [sky_basis(seed).evidence(data.ravel(), WEIGHTS.ravel(), PRIOR) for seed in range(6)]
    assert np.mean(found) == pytest.approx(direct, abs=0.35)
    assert np.std(found) < 0.3
    assert size == 0 or log_marginal(STATE, data) > direct + 2  # the control: a known direction
