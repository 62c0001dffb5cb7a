"""The pilot's search for rational functions, on Fourier coefficients that do not leak."""

import numpy as np
import pytest

from semipsd.components.coupling.rational import Grid, Pole, Rational
from semipsd.core.seeds import stream
from semipsd.select.channels import pursuit
from semipsd.select.channels.least_squares import Problem
from semipsd_workflow.simulate.systems import System
from semipsd_workflow.studies.direct import complex_normal

N = 2048
BINS = np.arange(1, N // 2)
GRID = Grid(BINS, N, (1, BINS[-1]))


def found(x, y, missing=()):
    problem = Problem(GRID, np.atleast_2d(x), y, np.ones(BINS.size), np.array(missing, int))
    return pursuit.search(problem)


def noises(count, rng):
    return complex_normal(rng, count * BINS.size).reshape(count, -1)


def test_the_slopes_are_the_derivatives(rng):
    own = Rational(0, 7.3, 3, (Pole(200, 4), Pole(500, -30), Pole(700, 9, paired=True)))
    c, step = complex_normal(rng, own.size), 1e-6 * rng.standard_normal(7)
    before, after = c @ own.shapes(GRID), c @ own.moved(step, N).shapes(GRID)
    assert 1e6 * step @ own.slopes(GRID, c, before) == pytest.approx(
        1e6 * (after - before), abs=1e-3
    )
    span = own.linearised(GRID).T
    change = 1e6 * (after - before)
    assert span @ np.linalg.lstsq(span, change)[0] == pytest.approx(change, abs=0.05)


@pytest.mark.parametrize(
    ("modes", "delay"),
    [([(0.2, 0.002)], 0), ([(0.1, 0.02), (0.3, 0.01), (0.31, 0.005)], 57.3), ([(0.006, 0.1)], 0)],
)
def test_each_mode_gets_one_causal_pole(modes, delay, rng):
    x, own = noises(2, rng)
    truth = System.modal(N, modes, 0).transfer(BINS / N) * GRID.delay(delay)
    fit = found(x, truth * x + 0.01 * own)
    assert np.mean(abs(fit.residual) ** 2) < 1.01 * np.mean(abs(0.01 * own) ** 2)
    poles = fit.linearised(GRID).poles
    poles = np.sort(poles[poles.real > 5 * poles.imag])
    assert np.c_[abs(poles), poles.imag / abs(poles)] == pytest.approx(np.array(modes), rel=0.02)


def test_a_pole_moves_with_the_coefficient_of_its_derivative(rng):
    x, own = noises(2, rng)
    fractions = found(x, Pole(300, 5).shape(BINS) * x + 1e-3 * own).linearised(GRID)
    moved = np.linalg.lstsq(fractions.shapes.T, 2j * Pole(300.2, 4.9).shape(BINS))[0]
    assert N * fractions.pole_draws(moved[None])[0, 0] == pytest.approx(300.2 + 4.9j, abs=0.02)


def test_the_right_source_is_found_among_coherent_ones(rng):
    x, first, second = noises(3, rng)
    mode = Pole(300, 5).shape(BINS)
    fit = found([x, 3 * mode * x + 0.1 * first], (1 - 2j * mode) * x + 0.1 * second)
    assert [each.source for each in fit.model] == [0]


def test_peaks_of_their_own_at_one_frequency_are_not_joined(monkeypatch):
    def joined():
        rng, peak = stream(1), 100 * abs(Pole(300.3, 0.3).shape(BINS))
        return np.mean([bool(found(*noises(2, rng) * np.hypot(peak, 1)).model) for _ in range(40)])

    assert joined() <= 0.05
    monkeypatch.setattr(pursuit, "OWN_PEAK_ODDS", np.inf)
    assert joined() > 0.15


def test_what_was_drawn_in_a_pad_is_no_evidence(rng):
    """After a blow, a delay can carry it to any one time."""
    blow, echo = 30 * GRID.delay(100), noises(1, rng)[0] + 2 * GRID.delay(N - 100)
    assert found(blow, echo).model
    assert not found(blow, echo, missing=range(N - 200, N)).model
