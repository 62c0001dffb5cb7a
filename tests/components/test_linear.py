"""Linear parts in one block, against dense Gaussian algebra."""

import numpy as np
import pytest

from dense import SAMPLES, coupled_channels
from semipsd.components.linear import LinearBlock, with_blocks
from semipsd.components.signal.basis import FourierBasis
from semipsd.components.signal.coefficients import CoefficientPrior
from semipsd.components.signal.component import Signal
from semipsd.components.signal.grid import CoarseGrid
from semipsd.components.trend import Trend
from semipsd.likelihood.likelihood import Likelihood

RAMP = np.linspace(-1, 1, SAMPLES)


def signal_of(likelihood, shapes):
    grids = [CoarseGrid(term.spectrum) for term in likelihood.terms]
    vectors = [np.fft.rfft(shape)[None, 1:] for shape in shapes]
    return Signal(FourierBasis(grids, vectors, 0.0), CoefficientPrior(1, np.ones(1)))


@pytest.mark.slow
def test_a_signal_and_a_trend_that_hold_each_other_are_drawn_together(rng):
    likelihood, x, precision = coupled_channels(rng, (0, 1))
    shapes = np.array([RAMP + np.sin(9 * RAMP) / 100, 0 * RAMP])
    design = np.column_stack([np.r_[RAMP, 0 * RAMP], shapes.ravel()])
    covariance = np.linalg.inv(design.T @ precision @ design)
    mean = covariance @ design.T @ precision @ x

    def worst_error(together):
        own = likelihood.copy()
        trend = Trend((0,), RAMP[None], np.zeros(1))
        signal = signal_of(own, shapes).start(own, rng)
        steps = (
            with_blocks([trend, signal], own) if together else [*with_blocks([trend], own), signal]
        )
        draws = []
        for _ in range(1500):
            for step in steps:
                step.update(own, rng)
            draws.append(np.r_[trend.coefficients, signal.coefficients])
        white = np.linalg.solve(np.linalg.cholesky(covariance), (np.array(draws) - mean).T)
        return np.abs(white @ white.T / len(draws) - np.eye(2)).max()

    assert worst_error(together=True) < 0.15 < 0.3 < worst_error(together=False)


def test_blocks_form_only_where_parts_share_terms(rng):
    terms = coupled_channels(rng, ())[0].terms
    trends = [Trend((j,), RAMP[None], np.zeros(1)) for j in range(2)]

    def sizes(components, groups=()):
        steps = with_blocks(components, Likelihood(terms, groups))
        return [len(step.members) for step in steps if isinstance(step, LinearBlock)]

    signal = signal_of(Likelihood(terms), [RAMP, RAMP])
    assert sizes(trends) == [1, 1]
    assert sizes(trends, [(0, 1)]) == [2]
    assert sizes([*trends, signal]) == [3]
    assert sizes([signal]) == []
