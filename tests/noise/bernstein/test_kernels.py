"""The Bernstein model's kernels, each against its NumPy twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import naive
from conftest import compiled
from semipsd.kernels import lanes
from semipsd.noise.bernstein import polynomial
from semipsd_workflow.studies.direct import proper_model


@pytest.mark.parametrize("degree", [1, 2, 5, 50, 400, 1000])
def test_mixture_over_20_decades(rng, degree):
    weights, atoms = np.geomspace(1, 1e-20, 21), (np.arange(21) + rng.random(21)) / 21
    omega = np.arange(1, 1300) / 1300
    found = polynomial.mixtures(np.r_[degree], weights[None], atoms[None], omega)[0]
    assert_allclose(found, naive.mixture(degree, weights, atoms, omega), 1e-10)


def test_basis():
    omega, basis = np.linspace(0.01, 0.99, 2 * lanes.WIDTH), lanes.zeros(60, 2)
    compiled(polynomial.fill_basis)(60, omega, basis)
    assert_allclose(basis.reshape(60, -1), naive.beta_basis(60, omega), 1e-10)


def test_incremental_updates_do_not_drift_over_20_decades(rng):
    model = proper_model("bernstein", 256, correct=False)
    power = np.geomspace(1e10, 1e-10, 127)
    chain = model.start(power, np.ones(127), rng)
    chain.update(power, 60, 1)
    state = chain.state
    expected = naive.mixture(chain.scalars[0].degree, state.weights, state.atoms, state.omega)
    assert_allclose(state.psd.ravel(), expected, 1e-7)
