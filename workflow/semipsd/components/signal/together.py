"""A draw of a signal's coefficients together with the trends and the missing samples.

A slope in red noise differs from the noise's own drift only by that one's prior, and it runs into
the pad. Drawn in turns, the three would hold each other.
"""

import numpy as np
from numpy.random import Generator

from semipsd.components.linear import Regressors, draw_step
from semipsd.components.signal.basis import FourierBasis
from semipsd.core.arrays import Array
from semipsd.likelihood.likelihood import State

MOST_VECTORS = 16  # with more the draw is slow, and they are a waveform's rather than a trend's


def can_be_held(basis: FourierBasis, state: State) -> bool:
    """And released by this draw, whose columns stand for one arrival time."""
    others = state.trends or any(term.missing.size for term in state.terms)
    return bool(others) and not basis.window and basis.size <= MOST_VECTORS


class Together:
    def __init__(self, basis: FourierBasis, state: State) -> None:
        vectors = np.array([*map(basis.waveform, np.eye(basis.size))])
        self.regressors = [
            Regressors.bridged(
                state, (j,), state.terms[j].spectrum.from_zero(vectors[:, None, own])
            )
            for j, own in enumerate(basis.terms)
        ]

    def step(self, state: State, coefficients: Array, precisions: Array, rng: Generator) -> Array:
        """The change in the signal's coefficients. The state already has it."""
        from scipy.linalg import block_diag  # slow to import, and the paper's jobs have no pad

        designs, residuals = zip(*(each.whitened(state) for each in self.regressors), strict=True)
        trends = [state.trends[j] for j in sorted(state.trends)]
        blocks = (
            state.trends[j].regressors.whitened(state)[0] if j in state.trends else design[:, :0]
            for j, design in enumerate(designs)
        )
        step = draw_step(
            np.hstack([np.vstack(designs), block_diag(*blocks)]),
            np.concatenate(residuals),
            np.concatenate([coefficients, *(each.coefficients for each in trends)]),
            np.concatenate([precisions, *(each.precisions for each in trends)]),
            rng,
        )
        sizes = np.cumsum([coefficients.size, *(each.coefficients.size for each in trends)])
        own, *others = np.split(step, sizes[:-1])
        for each in self.regressors:
            each.move(state, own)
        for trend, part in zip(trends, others, strict=True):
            trend.move(state, part)
        return own
