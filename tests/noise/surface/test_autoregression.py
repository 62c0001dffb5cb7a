"""A spectrogram's gliding reference."""

import numpy as np

from semipsd.noise.surface.autoregression import Autoregression


def test_a_coefficient_that_glides_is_followed(rng):
    white = rng.standard_normal(2000)
    x = white.copy()
    for t, coefficient in enumerate(np.linspace(-0.8, 0.8, x.size)[1:], 1):
        x[t] += coefficient * x[t - 1]
    known = np.ones(x.size, bool)
    fit = Autoregression.of(x, known, [])
    assert fit.changes
    assert np.abs(fit.coefficients[0, :2] - [0, 0.8]).max() < 0.1
    assert np.corrcoef(fit.innovations(x), white)[0, 1] > 0.99
    assert not Autoregression.of(white, known, []).changes
