"""Each kernel equals its NumPy twin, both compiled and as plain Python."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import naive
from conftest import compiled
from semipsd.components import linear as regressors
from semipsd.components.signal.component import correction
from semipsd.core.seeds import stream
from semipsd.kernels import blocks, lanes, variates, vector_math, whittle
from semipsd.kernels.diagnostics import statistics
from semipsd.noise.bernstein import polynomial
from semipsd_workflow.studies.direct import proper_model


def test_logarithm():
    values = np.r_[np.geomspace(1e-300, 1e300, 999), 1, 1 + 1e-9, np.sqrt(2), np.sqrt(0.5)]
    log = compiled(vector_math.vector_log)
    assert_allclose([log(x) for x in values], np.log(values), rtol=2e-15)


def test_exponential():
    values, exp = np.r_[np.linspace(-699, 699, 999), 0, 1e-9], compiled(vector_math.vector_exp)
    assert_allclose([exp(x) for x in values], np.exp(values), rtol=2e-13)


@pytest.mark.parametrize("size", [1, 7, 2047])
def test_likelihoods_over_20_decades(rng, size):
    psd = 10 ** rng.uniform(-56, -36, size)
    power, count = psd * rng.exponential(size=size), rng.uniform(0, 9, size)
    for counts in (np.ones(size), np.full(size, 0.9), np.where(np.arange(size) < 700, 40.0, count)):
        found = compiled(whittle.log_likelihood)(power, psd, counts)
        assert_allclose(found, naive.log_likelihood(power, psd, counts), 1e-12)


@pytest.mark.parametrize("rows", [1, 3])
def test_the_deviance_over_20_decades(rng, rows):
    psd = 10 ** rng.uniform(-56, -36, (rows, lanes.WIDTH))
    counts = lanes.singles(rng.uniform(0, 9, psd.shape))
    for power in (np.full(psd.shape, 1e-46), psd * rng.exponential(size=psd.shape)):
        expected = np.sum(counts * (np.log(psd / power) + power / psd - 1))
        assert_allclose(compiled(whittle.half_deviance)(counts, psd, 1 / power), expected, 1e-5)
        assert_allclose(whittle.half_deviance(counts, psd, 1 / power), expected, 1e-5)


def test_a_regressions_step_is_that_of_a_qr_factor(rng):
    columns, noise = np.vander(np.linspace(0, 1, 50), 7).T.copy(), rng.standard_normal(6)
    columns[-1] = rng.standard_normal(50)
    basis, triangle = np.linalg.qr(columns[:-1].T)
    expected = np.linalg.solve(triangle, columns[-1] @ basis + np.sign(triangle.diagonal()) * noise)
    assert_allclose(regressors.perturbed_solution(columns.copy(), noise), expected, 1e-9)
    columns[3] = columns[0] - columns[1]
    assert not regressors.perturbed_solution(columns, noise).any()


def test_the_counters_numbers_are_split_mix_64s():
    counters, uniform = np.zeros((2, 1), np.uint64), compiled(lambda rng: variates.uniform(rng))
    found = [uniform(counters[0]) for _ in range(1000)]
    assert found == [variates.uniform(counters[1]) for _ in found]
    assert found[0] == (0xE220A8397B1DCDAF >> 11) / 2**53  # its published first number


def test_blocks_integrate_a_cubic_exactly(rng):
    edges, power = np.array([0, 1, 3, 20, 100]), rng.uniform(1, 2, 100)
    nodes = blocks.make_blocks(edges, np.full(100, 3.0))
    compiled(blocks.gather)(nodes, power, np.full(100, 3.0), 0, 4)
    assert_allclose(nodes.power, naive.gather(edges, 3 * power))
    assert_allclose(nodes.counts @ nodes.node**3, 3 * np.sum(np.arange(100.0) ** 3))


@pytest.mark.parametrize("name", ["bernstein", "spline"])
def test_a_chains_running_psd_is_that_of_its_draw(rng, name):
    model = proper_model(name, 256)
    power = np.geomspace(1e10, 1e-10, 127) * rng.exponential(size=127)
    chain = model.start(power, np.ones(127), rng)
    draws = chain.update(power, 4, 9)  # which are rounded
    assert_allclose(chain.psd, model.psd(draws, 0, 127)[-1], 1e-5 if name == "spline" else 1e-6)
    assert chain.tally["accepted"].sum() > 20


def test_each_cached_kernel_has_one_signature():
    """What makes it safe for many jobs to fill the cache at once."""
    import semipsd
    from semipsd.noise.bernstein.kernel import advance
    from semipsd.noise.spline import kernel

    for model in ("bernstein", "spline"):
        x = stream(1).standard_normal(65).astype(np.float32)
        with pytest.warns(semipsd.FitWarning):
            semipsd.reconstruct(x, np.hanning(65), 8, model=model, iterations=90, seed=1, taper=1)
    for function in (
        advance,
        polynomial.mixtures,
        kernel.advance,
        kernel.spectra,
        correction,
        statistics,
    ):
        assert len(function.signatures) == 1


@pytest.mark.slow
@pytest.mark.parametrize("setting", ["NUMBA_DISABLE_JIT=1", "NUMBA_CPU_NAME=generic"])
def test_also_without_the_jit_and_without_vector_instructions(setting):
    here, everything = Path(__file__).parent, "DISABLE" in setting
    files = [
        here / name for name in ("test_kernels.py", "test_diagnostics.py", "../noise/bernstein")
    ]
    files += [here / "../noise/spline/test_kernels.py"] * everything
    tests = "not also_without and not one_signature" + " and not psd_is and not drift" * (
        not everything
    )
    environment = os.environ | dict([setting.split("=")])
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", *files, "-k", tests],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-3000:]
