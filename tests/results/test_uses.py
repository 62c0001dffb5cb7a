"""What people do next with a fit."""

from itertools import pairwise

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import linalg

import semipsd
from conftest import allowing
from semipsd.core.seeds import stream
from semipsd_workflow.simulate.noise import ar_noise


def fit(x, *arguments, **options):
    return semipsd.estimate_psd(x, *arguments, **{"iterations": 1500, "seed": 1} | options)


def red(n=4096, seed=0):
    return ar_noise([0.8], n, stream(seed))[0]


def test_power_is_the_variance_in_a_band():
    found = fit(3 * stream(1).standard_normal(4096), 100)
    assert found.power().shape == (2, 100)
    assert np.median(found.power()) == pytest.approx(9, 0.05)
    width = 100 / 4096
    own = found.psd_draws()[..., 99:102] * width  # in the bins from 100 to 102
    assert_allclose(found.power(100 * width, 102.25 * width), own @ [0.5, 1, 0.75])
    assert_allclose(found.power(101 * width, 101 * width), own[..., 1])
    edges = [0, 1, 4, 200 * width, 8, 50]
    assert_allclose(sum(found.power(*pair) for pair in pairwise(edges)), found.power())
    with pytest.raises(semipsd.InputError, match="holds none"):
        found.power(60, 70)


@pytest.mark.parametrize("options", [{}, {"fmin": 5, "fmax": 30, "taper": 2}, {"segments": 2}])
@pytest.mark.parametrize("n", [4096, 10_001])
def test_other_data_are_whitened(options, n):
    white = fit(red(), 100, **options).whiten(red(n, seed=1))
    assert white.size == n
    assert white[200:-200].var() == pytest.approx(1, abs=0.1)
    power = np.abs(np.fft.rfft(white)) ** 2
    low, high = (power[a * n // 100 : b * n // 100].mean() for a, b in ((6, 15), (20, 29)))
    assert low / high == pytest.approx(1, abs=0.25)


def test_whitening_refuses_another_rate():
    with pytest.raises(semipsd.InputError, match=r"100 Hz.*50 Hz"):
        fit(red(256), 100).whiten(semipsd.Series(red(), 50))


def test_the_autocovariance_is_the_processs():
    found = fit(red(16_384), 100)
    assert_allclose(found.autocovariance(6), 0.8 ** np.arange(6) / 0.36, atol=0.15)
    assert_allclose(found.autocovariance([-5, 2]), found.autocovariance(6)[[5, 2]])
    with pytest.raises(semipsd.InputError, match="whole numbers"):
        found.autocovariance([0.01])


def test_a_limited_bands_autocovariance_is_well_conditioned_beyond_the_datas_length():
    found = fit(red(256), 100, fmin=10, fmax=30)
    spread = linalg.eigvalsh(linalg.toeplitz(found.autocovariance(600)))
    lowest, highest = 1 / 1.8**2, 1 / 0.2**2  # of the process's own spectrum
    assert lowest / 4 < spread[0] < spread[-1] < 4 * highest


def chi_square(x, autocovariance):
    """For each sample, as a time-domain likelihood has it."""
    pieces = (x - x.mean()).reshape(-1, autocovariance.size).T
    return np.mean(
        pieces * linalg.cho_solve(linalg.cho_factor(linalg.toeplitz(autocovariance)), pieces)
    )


def test_the_autocovariance_has_the_wall_below_the_band(data):
    file = data / "gwosc/H-H1_LOSC_4_V2-1126259446-32.hdf5"
    fitted, later = (semipsd.read(file, start=1126259446 + at, duration=4) for at in (0, 4))
    found = semipsd.estimate_psd(fitted, transients=False, iterations=600, seed=1)
    assert chi_square(later.values, found.autocovariance(1024)) == pytest.approx(1, abs=0.15)
    found._posterior.filled = None  # the control: the band's end values are held
    assert chi_square(later.values, found.autocovariance(1024)) > 10


def test_all_results_offer_the_same_basics():
    x, basis = red(512), np.hanning(512) * np.sin(np.arange(512))
    signal = semipsd.reconstruct(x + 9 * basis, basis, iterations=600, seed=1)
    for found in (fit(x), fit(x, segments=2), signal):
        assert {"r_hat", "ess_bulk", "ess_tail"} <= found.diagnostics.keys()
        assert found.summary()["diagnostics"] == found.diagnostics
        figure, (left, right) = pyplot.subplots(1, 2)
        assert found.plot(ax=right) is figure
        assert (left.has_data(), right.has_data()) == (False, True)
        pyplot.close(figure)


@pytest.mark.parametrize("glitch", [[], [40.0]])
@allowing("has a trend", "spike")
def test_ends_that_do_not_meet_are_no_glitch(glitch):
    x = red(1024) + np.linspace(-5, 5, 1024)
    x[np.array(glitch, int)] += 10
    found = fit(x, model="bernstein", detrend="constant", chains=1, iterations=600)
    assert np.abs(found._goodness.series[[0, -1]]).max() > found._goodness.threshold
    assert found.goodness["outlier_times"] == glitch


def test_segments_that_ran_for_different_times_still_give_their_draws():
    short, long = (fit(red(256), iterations=count)._posterior for count in (300, 600))
    both = semipsd.SegmentedFit([short, long])
    assert both.psd_draws().shape == (2, 2, 20, 127)
    assert both.power().shape == (2, 2, 20)
    assert both.to_arviz()["posterior"].sizes["draw"] == 20
